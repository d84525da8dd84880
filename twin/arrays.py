"""Names for the array types that annotations use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Records: TypeAlias = NDArray[Any]  # a structured array
Record: TypeAlias = Any  # one of its rows; compiled code reads the fields as attributes


def record_type(**fields: Any) -> np.dtype[np.void]:
    """A structured dtype, aligned so that compiled code loads its fields directly."""
    return np.dtype(list(fields.items()), align=True)
