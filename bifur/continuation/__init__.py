"""One driver, and the problems that it follows."""
