"""One subfolder for each question that a user can ask."""
