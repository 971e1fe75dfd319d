"""The one exception that the models raise."""

import math


class ModelError(ValueError):
    """The inputs describe something that cannot exist; the message names the cause."""


def require_positive(**values: float) -> None:
    """Refuse any of the named values that is not a finite number above zero."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ModelError(f"{name.replace('_', ' ')} must be above zero, not {value:g}")
