"""The second engine: PyDSTool's PyCont, run in a child process."""
