"""The errors that the engine raises on purpose. Their messages are written for the user."""


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and the remedy."""


class SolveError(InputError):
    """The model has no usable solution at these parameter values."""
