"""Models as other tools write them. Each reader produces text for `Model`, and runs nothing."""
