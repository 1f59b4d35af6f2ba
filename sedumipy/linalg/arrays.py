"""The array types that the package passes around, their rounding, and sets of indices."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

if TYPE_CHECKING:
    Sparse: TypeAlias = csr_array[np.float64, tuple[int, int]]
else:
    Sparse = csr_array

# The rounding error of a short sum, relative to its terms. Data that small may stand for zero.
NOISE = 2.0**-48
# The largest among many such errors, or that of a long computation.
LOUD_NOISE = 2.0**-40


def distinct(*parts: NDArray[Any]) -> Indices:
    """Return the indices that occur, ascending. NumPy's `unique` hashes, which is far slower."""
    ascending = np.sort(np.concatenate(parts, dtype=np.intp))
    is_new = np.ones(len(ascending), bool)
    is_new[1:] = ascending[1:] != ascending[:-1]
    return ascending[is_new]
