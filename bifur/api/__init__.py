"""The library as users call it. Heavy imports wait until they are needed."""
