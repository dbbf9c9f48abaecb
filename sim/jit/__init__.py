"""Compiling with numba. Every use of its private interfaces is in this folder.

A *kernel* is a function that numba compiles to machine code. `compiling` has the decorators that make one,
and `pack` the data that kernels share with Python. A kernel is loaded by `kernel_cache`, or else run by
`interpreting`, or else compiled by `pipeline`. `parallel` compiles many at once, ahead of a solve.
"""
