"""Runs in time, and what they settle on."""
