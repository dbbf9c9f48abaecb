"""Dispatch-v1's compiled part: the truth, what reveals it, and the padded view of what is known."""
