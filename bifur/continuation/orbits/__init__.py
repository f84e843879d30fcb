"""Following periodic orbits, and locating their special points."""
