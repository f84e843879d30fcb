"""Closed forms, by SymPy. The numeric diagram decides which of them are shown."""
