"""Feeders from MATPOWER cases."""
