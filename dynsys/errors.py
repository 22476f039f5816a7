"""The one exception that bad input raises."""


class InputError(ValueError):
    """A model, file or argument cannot be used. The message names the cause and the place."""
