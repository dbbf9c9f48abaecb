"""Scenarios from a network and tables of damage, fleet, profile and travel."""
