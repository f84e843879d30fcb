"""Curves of special points in two parameters. `xpq` is a state, then the two parameters."""
