"""The errors that users see. A message names the place, the cause and the way out."""


class InputError(ValueError):
    """Bad input or settings."""


class OperationError(RuntimeError):
    """Something that bladetwin depends on has failed: a disk, a server, its own stored state."""
