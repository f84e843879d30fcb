"""Checking what an author says against what was computed."""
