"""Changing a finished plan without solving the model again."""
