"""Constraints and objective terms of a user's own, each written once as a Python function."""
