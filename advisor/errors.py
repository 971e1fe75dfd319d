"""Errors that a user can correct."""


class InputError(ValueError):
    """Bad input. The message names the cause and the likely fix, and needs no traceback."""
