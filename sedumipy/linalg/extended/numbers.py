"""Arrays of double-doubles, with NumPy's indexing and broadcasting."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.extended._kernels import add, divide, multiply_each, products, square_root

# The relative error of an operation.
ROUNDOFF = 2.0**-104

Operand: TypeAlias = "DD | NDArray[np.float64] | float"


class DD:
    """An array of numbers that are each the sum of a high and a low word.

    Attributes
    ----------
    words
        A complex array that holds them as real and imaginary parts. So a double becomes one
        exactly, and whatever only moves entries can be left to NumPy.
    """

    __slots__ = ("words",)
    __array_ufunc__ = None  # NumPy then leaves mixed arithmetic to this class.

    def __init__(self, words: Any) -> None:
        self.words: NDArray[np.complex128] = np.asarray(words, complex)

    @classmethod
    def zeros(cls, *shape: int) -> "DD":
        """Return an array of zeros."""
        return cls(np.zeros(shape, complex))

    @classmethod
    def joined(cls, parts: Iterable["DD"], axis: int = -1) -> "DD":
        """Return the arrays one after another."""
        return cls(np.concatenate([part.words for part in parts], axis))

    @property
    def high(self) -> Vector:
        """A copy of the nearest doubles."""
        return self.words.real.copy()

    @property
    def low(self) -> Vector:
        """A copy of what those leave."""
        return self.words.imag.copy()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape."""
        return self.words.shape

    @property
    def T(self) -> "DD":
        """The transpose of a matrix, or of each in a stack."""
        return DD(self.words.swapaxes(-1, -2))

    def reshape(self, *shape: int) -> "DD":
        """Return the same numbers in another shape."""
        return DD(self.words.reshape(shape))

    def copy(self) -> "DD":
        """Return a C-contiguous copy."""
        return DD(self.words.copy())

    def __len__(self) -> int:
        return len(self.words)

    def __float__(self) -> float:
        return float(self.words.real)

    def __getitem__(self, index: Any) -> "DD":
        return DD(self.words[index])

    def __setitem__(self, index: Any, value: Operand) -> None:
        self.words[index] = _words(value)

    def __neg__(self) -> "DD":
        return DD(-self.words)

    def __add__(self, other: Operand) -> "DD":
        return DD(add(self.words, _words(other)))

    def __sub__(self, other: Operand) -> "DD":
        return DD(add(self.words, -_words(other)))

    def __mul__(self, other: Operand) -> "DD":
        return DD(multiply_each(self.words, _words(other)))

    def __truediv__(self, other: Operand) -> "DD":
        return DD(divide(self.words, _words(other)))

    def __matmul__(self, other: "DD") -> "DD":
        return self.times_transposed(other.T)

    def sqrt(self) -> "DD":
        """Return the square roots."""
        return DD(square_root(self.words, 0.0))

    def dot(self, vector: "DD") -> "DD":
        """Return the product of a vector or a matrix with a vector."""
        rows = self if self.words.ndim == 2 else self[None]
        return rows.times_transposed(vector[None]).reshape(*self.shape[:-1])

    def times_transposed(self, other: "DD") -> "DD":
        """Return ABᵀ, for matrices or stacks. One stack's shape must end the other's."""
        A, B = np.ascontiguousarray(self.words), np.ascontiguousarray(other.words)
        out = DD.zeros(*max(A.shape[:-2], B.shape[:-2], key=len), A.shape[-2], B.shape[-2])
        products(A, B, out.words)
        return out

    def sums(self, firsts: Indices) -> "DD":
        """Return the sums of the stretches that begin there, along the last axis."""
        return DD(add.reduceat(self.words, firsts, axis=-1))


def _words(operand: Operand) -> Any:
    return operand.words if isinstance(operand, DD) else operand
