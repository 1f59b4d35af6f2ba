"""What a reader returns: a problem, and the way back to the file's own terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from sedumipy.matlab.cone import QUADRATIC


@dataclass(frozen=True, eq=False, repr=False)
class LoadedProblem:
    """A problem that was read from a file. It unpacks as ``At, b, c, K``.

    Attributes
    ----------
    At : scipy.sparse.csc_array
        One column for each constraint.
    b, c : numpy.ndarray
        One-dimensional, of float64 or complex128.
    K : dict
        The counts ``f`` and ``l``, the lists ``q``, ``r`` and ``s``, and any other cones and
        lists of complex entries that the file has. A quadratic objective is in ``quadratic``, so
        that unpacking keeps it.
    format : str
        The name of the file's format.
    sign, constant : float
        The file's objective is ``sign`` · (½xᴴQx + Re cᴴx) + ``constant``.
    """

    At: csc_array
    b: NDArray[Any]
    c: NDArray[Any]
    K: dict[str, Any]
    format: str
    sign: float = 1.0
    constant: float = 0.0

    @property
    def Q(self) -> csc_array | None:
        """The matrix of a quadratic objective, or None."""
        return self.K.get(QUADRATIC)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.At, self.b, self.c, self.K))

    def __len__(self) -> int:
        return 4

    def __getitem__(self, index: int | slice) -> Any:
        return tuple(self)[index]

    def __repr__(self) -> str:
        n, m = self.At.shape
        return f"<{self.format} problem: {m} constraints, {n} variables, {self.At.nnz} nonzeros>"

    def objective(self, x: ArrayLike) -> float:
        """Return the objective of the solver's x in the file's own terms.

        Parameters
        ----------
        x
            As `sedumi` returns it, with neither ``info.pinf`` nor ``info.dinf`` set.

        Returns
        -------
        float
            With the file's sign and constant.
        """
        used, point = np.flatnonzero(self.c), as_vector(x, self.c.size, "x")
        value = (self.c[used].conj() * point[used]).real.sum()
        if self.Q is not None:
            value += (point.conj() * (self.Q @ point)).real.sum() / 2
        return float(self.sign * value + self.constant)


def as_vector(values: ArrayLike, size: int, name: str) -> NDArray[Any]:
    """Return a row or column of a known length as a 1-D array."""
    vector = np.ravel(values)
    if vector.size != size:
        raise ValueError(f"{name} has {vector.size} entries, but the problem's has {size}")
    return vector


def cone_dict(**fields: Any) -> dict[str, Any]:
    """Return K with each kind of symmetric cone present, so that callers need not ask."""
    return {"f": 0, "l": 0, "q": [], "r": [], "s": [], **fields}
