"""The check of a plan under balanced AC power flow."""
