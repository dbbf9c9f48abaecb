"""Feeders from OpenDSS scripts."""
