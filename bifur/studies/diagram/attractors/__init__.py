"""The search for attractors by simulation."""
