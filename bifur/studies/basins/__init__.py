"""Which attractor each start reaches."""
