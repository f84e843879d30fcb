"""Scenario files: the model and the computations of one study."""
