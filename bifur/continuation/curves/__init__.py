"""Curves of special points in two parameters. A place is (x, p, q)."""
