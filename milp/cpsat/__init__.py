"""CP-SAT on the model scaled to integers."""
