"""Compiling with numba. Every use of its private interfaces is in this folder."""
