"""A file for each command that works on a model or a run: its call, its result, its text and its figure."""
