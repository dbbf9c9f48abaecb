"""A graph policy for Dispatch-v1 that reads nothing but observations."""
