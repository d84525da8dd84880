"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Bad input or settings. The message names the place, the cause and the way out."""
