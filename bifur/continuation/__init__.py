"""Following one curve and classifying its points."""
