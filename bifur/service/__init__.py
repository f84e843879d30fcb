"""The HTTP API and the explorer. It has no numerics of its own."""
