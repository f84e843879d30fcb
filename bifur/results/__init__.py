"""Plain records of what was computed."""
