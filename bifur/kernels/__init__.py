"""Compiled numerics: arrays in, arrays and status codes out.

Kernels allocate nothing and call the model through its address, so they compile once for all
models, when the wheel is built. They are written as plain loops because array expressions compile
several times slower.
"""
