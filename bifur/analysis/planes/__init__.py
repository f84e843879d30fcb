"""Two-parameter maps."""
