"""Spelling out a diagonal that the constraints fix only between them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from sedumipy.cones.spectrum import identity
from sedumipy.core.problem import Answer, Problem
from sedumipy.methods.base import Candidate
from sedumipy.methods.first_order.one_matrix import OneMatrix


class FixedDiagonal:
    """A problem with a constraint added for each diagonal entry that has none of its own.

    Attributes
    ----------
    data
        That problem; None unless the given constraints imply a positive value for every entry.
    """

    def __init__(self, problem: Problem) -> None:
        self.data: OneMatrix | None = None
        data, combinations = OneMatrix(problem), []
        alone = data.A.indices[data.A.indptr[:-1][np.diff(data.A.indptr) == 1]]
        missing = np.setdiff1d(np.arange(data.n), alone)
        for entry in missing:
            if (y := data.combination(1.0 * (np.arange(len(data.c)) == entry))) is None:
                return
            combinations.append(y)
        self._implied = csr_array(np.reshape(combinations, (len(missing), len(problem.b))))
        if count := len(missing):
            places = np.arange(count), np.flatnonzero(identity(problem.layout))[missing]
            rows = csr_array((np.ones(count), places), shape=(count, problem.layout.size))
            b = np.append(problem.b, np.asarray(self._implied @ problem.b))
            data = OneMatrix(replace(problem, A=csr_array(vstack((problem.A, rows))), b=b))
        if data.n and (data.diagonal > 0).all():
            self.data = data

    def restore(self, candidate: Candidate) -> Candidate:
        """Return a candidate for the problem as it was given."""

        def build() -> Answer:
            answer, m = candidate.build(), self._implied.shape[1]
            return replace(answer, y=answer.y[:m] + self._implied.T @ answer.y[m:])

        return candidate._replace(build=build)
