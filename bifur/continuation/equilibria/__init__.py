"""Following a curve of equilibria, and classifying its points."""
