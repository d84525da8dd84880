"""This module has the errors that users see. A message names the place, the cause and the way out."""


class InputError(ValueError):
    """This error says that the input or the settings are bad."""


class OperationError(RuntimeError):
    """This error says that something which bladetwin depends on has failed: a disk, a server, its own state."""
