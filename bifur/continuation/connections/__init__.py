"""Orbits that lead from one saddle to another, or back to the same."""
