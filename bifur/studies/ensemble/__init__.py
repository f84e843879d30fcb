"""The diagrams of many samples."""
