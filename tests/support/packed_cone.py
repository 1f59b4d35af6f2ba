"""A cone that the package does not know: a 2×2 PSD matrix, packed as (X₁₁, X₂₂, √2·X₁₂).

The packing keeps inner products. Put one in `Layout.others` for each such matrix.
"""

import numpy as np

from sedumipy.cones.base import Cone, RankOne, Term

ROOT2 = np.sqrt(2)


def pack(X):
    return np.array([X[0, 0], X[1, 1], (X[0, 1] + X[1, 0]) / ROOT2])


def unpack(x):
    return np.array([[x[0], x[2] / ROOT2], [x[2] / ROOT2, x[1]]])


class PackedCone(Cone):
    def __init__(self):
        super().__init__(sizes=[3], degree=2)

    def centre(self):
        return pack(np.eye(2))

    def eigenvalues(self, x):
        return np.linalg.eigvalsh(unpack(x))

    def violations(self, x):
        return np.maximum(0, -self.eigenvalues(x)[:1])

    def scaling_at_centre(self, frame):
        return PackedScaling(frame, np.eye(2), np.ones(2))

    def term(self, frame, A):
        # GGᵀ is the sum of uuᵀ over the three columns u of G.
        return Term(*[RankOne(sign=1, skip=0)] * 3)

    def least_eigenvalue(self, x):
        """For the tests' scorer; this is no part of the interface."""
        return (x[0] + x[1] - np.hypot(x[0] - x[1], ROOT2 * x[2])) / 2


class PackedScaling:
    """The Nesterov-Todd scaling G(D) = RDRᵀ, for which R⁻¹XR⁻ᵀ = RᵀZR = diag(v)."""

    def __init__(self, frame, R, v):
        self.frame, self.R, self.v = frame, R, v
        self.G = np.column_stack([pack(R @ unpack(e) @ R.T) for e in np.eye(3)])
        self.entries = frame.entries
        self.scaled = slice(frame.first.scaled, frame.end.scaled)
        self.values = slice(frame.first.value, frame.end.value)

    def matrix(self, d):
        return unpack(d[self.scaled])

    def scale(self, z, out):
        out[self.scaled] = self.G.T @ z[self.entries]

    def unscale(self, d, out, whole):
        out[self.entries] = self.G @ d[self.scaled]

    def hessian(self, diagonal, *rank_ones):
        diagonal[self.entries] = 0
        for u, column in zip(rank_ones, self.G.T, strict=True):
            u[self.entries] = column

    def diagonal(self, values, out):
        out[self.scaled] = pack(np.diag(values[self.values]))

    def max_step(self, base, d, limit, dual):
        if (L := cholesky(self.matrix(base))) is None:
            return 0.0
        inverse = np.linalg.inv(L)
        least = np.linalg.eigvalsh(inverse @ self.matrix(d) @ inverse.T)[0]
        return min(limit, -1 / least) if least < 0 else limit

    def moved(self, x, z):
        L, M = cholesky(self.matrix(x)), cholesky(self.matrix(z))
        if L is None or M is None:
            return None
        _, v, Vt = np.linalg.svd(M.T @ L)
        return type(self)(self.frame, self.R @ L @ Vt.T / np.sqrt(v), v)

    # The Jordan algebra, with A∘B = (AB + BA)/2. `pack` takes the symmetric part.

    def product(self, a, b, out):
        out[self.scaled] = pack(self.matrix(a) @ self.matrix(b))

    def divide(self, r, values, out):
        t = values[self.values]
        out[self.scaled] = pack(2 * self.matrix(r) / np.add.outer(t, t))

    def excess(self, a, b, low, high, out):
        values, Q = np.linalg.eigh(unpack(pack(self.matrix(a) @ self.matrix(b))))
        change = np.maximum(np.clip(values, low, high) - values, -high)
        out[self.scaled] = pack(Q * change @ Q.T)


def cholesky(X):
    """The factor of X, or None unless X is positive definite."""
    try:
        return np.linalg.cholesky(X) if np.isfinite(X).all() else None
    except np.linalg.LinAlgError:
        return None
