"""Compiled annealing over routes, scored by the operator."""
