"""Planes: diagrams in two parameters."""
