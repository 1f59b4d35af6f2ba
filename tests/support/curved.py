"""Exponential and power cones, from their definitions."""

from dataclasses import dataclass

import numpy as np

KINDS = ("exp", "dexp", "pow", "dpow")
DUALS = {"exp": "dexp", "dexp": "exp", "pow": "dpow", "dpow": "pow"}


@dataclass(frozen=True)
class Curved:
    kind: str
    size: int = 3
    weights: np.ndarray | None = None

    @property
    def dual(self):
        return Curved(DUALS[self.kind], self.size, self.weights)

    @property
    def centre(self):
        if self.weights is None:
            return np.array([1.290927709856958, 0.805102001584795, -0.827838399065679])
        return np.r_[np.sqrt(1 + self.weights), np.zeros(self.size - len(self.weights))]

    def has_inside(self, x):
        if self.kind == "exp":
            return x[0] > 0 and x[1] > 0 and x[1] * np.log(x[0] / x[1]) > x[2]
        if self.kind == "dexp":
            return x[0] > 0 and x[2] < 0 and -x[2] * (np.log(x[0] / -x[2]) + 1) > -x[1]
        w = self.weights
        heads = x[: len(w)] / (w if self.kind == "dpow" else 1)
        return heads.min() > 0 and np.prod(heads**w) > np.linalg.norm(x[len(w) :])

    def least_eigenvalue(self, x):
        """The largest t with x − t·e in the cone, by bisection."""
        low = -(high := 3 * np.linalg.norm(x))
        for _ in range(70):
            t = (low + high) / 2
            low, high = (t, high) if self.has_inside(x - t * self.centre) else (low, t)
        return low

    def complementary_pair(self, rng, share):
        """An interior x and z = 0, the reverse, or both on the boundary and orthogonal."""
        if self.kind[0] == "d":
            return self.dual.complementary_pair(rng, 1 - share)[::-1]
        if self.weights is None:
            r = rng.normal()
            x, z = np.array([np.exp(r), 1, r]), np.array([np.exp(-r), r - 1, -1])
        else:
            heads = rng.uniform(0.5, 2, len(self.weights))
            axis, mean = rng.normal(size=self.size - len(heads)), np.prod(heads**self.weights)
            axis /= np.linalg.norm(axis)
            x, z = np.r_[heads, mean * axis], np.r_[mean * self.weights / heads, -axis]
        in_x = int((rng.random(2) < share).sum())
        return [(0 * x, z + self.centre), (x, z), (x + self.centre, 0 * z)][in_x]


def curved_cones(K):
    """The cones that follow the blocks, in order."""
    cones = [Curved(kind) for kind in KINDS[:2] for _ in range(K.get(kind, 0))]
    for kind in KINDS[2:]:
        for item in K.get(kind, []):
            weights, size = ([item, 1 - item], 3) if np.isscalar(item) else item
            cones.append(Curved(kind, size, np.array(weights) / sum(weights)))
    return cones
