"""Replaying a plan in the user's own OpenDSS model."""
