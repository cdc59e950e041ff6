"""The error that the data pipelines raise on purpose."""


class DataError(ValueError):
    """A file, series or service cannot be used. The message names the cause and the remedy."""
