"""Integration in time, by SciPy on the compiled model."""
