"""The runs that a user asks for."""
