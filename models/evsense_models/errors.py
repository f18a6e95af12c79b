"""The errors that every evsense package raises."""

from .options import spelled

__all__ = ["EvsenseError", "InputError", "MissingToolError", "VerificationError", "WrongTypeError"]


class EvsenseError(Exception):
    """A failure whose message is complete enough to show to a user.

    A message is written with the command line's flags. In Python it reads with their keywords.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*(spelled(arg) if isinstance(arg, str) else arg for arg in args))


class InputError(EvsenseError, ValueError):
    """A file, option or parameter cannot be used. The message gives the cause and the remedy."""


class WrongTypeError(InputError, TypeError):
    """An argument has the wrong type. The message says what is wanted."""


class MissingToolError(EvsenseError):
    """An extra or a system tool is absent. The message gives the command that installs it."""


class VerificationError(EvsenseError):
    """An implementation disagrees with its golden model."""
