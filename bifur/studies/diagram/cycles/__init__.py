"""The cycles of a diagram."""
