"""Seeded Newton models, and scalings away from the centre."""

import numpy as np
from block_problems import problem_of, random_vector

from sedumipy.cones.product import Scaling
from sedumipy.newton.model import Model


def model_of(rng, layout, densities):
    """Return a model with one constraint of about each density."""
    A = np.array([random_vector(rng, layout) for _ in densities])
    sizes = np.abs(A)
    for row, size, density in zip(A, sizes, densities, strict=True):
        row[size < np.quantile(size, 1 - density)] = 0  # This keeps blocks Hermitian.
    return Model(problem_of(A, rng.normal(size=len(A)), random_vector(rng, layout), layout))


def inside(rng, scaling):
    """Return a scaled vector in the interior of the cone."""
    root = rng.normal(size=scaling.space.scaled)
    square = scaling.product(root, root)
    return square / np.abs(square).max() + scaling.diagonal(np.full(len(scaling.v), 0.3))


def wandered(rng, model):
    scaling = Scaling.at_identity(model.space)
    for _ in range(2):
        scaling = scaling.moved(inside(rng, scaling), inside(rng, scaling))
    return scaling
