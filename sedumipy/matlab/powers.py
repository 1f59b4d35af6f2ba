"""The fields K.pow and K.dpow, which have an item for each cone: α, or (weights, size)."""

from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from sedumipy.cones.nonsymmetric.cone import Power
from sedumipy.linalg.arrays import Vector
from sedumipy.matlab.structs import is_empty, unwrap
from sedumipy.runtime.memory import require


def parse_powers(value: Any, name: str) -> Power | None:
    """Return the cones of a field, if it has any."""
    value, is_dual = unwrap(value), name == "dpow"
    if is_empty(value) or (isinstance(value, Real) and value == 0):
        return None
    items = _members(value)
    if len(items) == 2 and _is_list(items[0]) and isinstance(items[1], Real) and not items[1] < 1:
        items = [items]  # A lone pair, as no α is that large.
    if not any(map(_is_list, items)):
        return Power.of_triples(np.array([_alpha(item, name) for item in items]), is_dual)
    cones = [_cone(item, name) for item in items]
    total = sum(size for _, size in cones)
    require(8 * total, f"K.{name}, with {total} entries,")
    sizes, weights = np.array([size for _, size in cones]), np.zeros(total)
    for (own, _), start in zip(cones, sizes.cumsum() - sizes, strict=True):
        weights[start : start + len(own)] = own
    return Power(sizes, weights, is_dual)


def power_items(cones: Power) -> list[Any]:
    """Return the field that `parse_powers` makes these cones of."""
    if cones.is_triples:
        return list(cones.weights[::3].tolist())
    parts = (cones.weights[start:end] for start, end in pairwise(cones.starts))
    return [(part[part > 0].tolist(), len(part)) for part in parts]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _members(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = list(value.ravel("F"))
    return [unwrap(member) for member in value] if _is_list(value) else [value]


def _alpha(value: Any, name: str) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        shown = value.item() if isinstance(value, np.generic) else value
        raise ValueError(
            f"each item of K.{name} is an exponent in (0, 1) or a pair (weights, size), "
            f"but one is {shown!r}"
        )
    return float(value)


def _cone(item: Any, name: str) -> tuple[Vector, int]:
    """Return the weights and the size of one cone."""
    if not _is_list(item) or len(pair := _members(item)) != 2:
        alpha = _alpha(item, name)
        return np.array([alpha, 1 - alpha]), 3
    weights, size = _members(pair[0]), pair[1]
    if not (weights and all(isinstance(w, Real) and 0 < float(w) < np.inf for w in weights)):
        raise ValueError(f"the weights in K.{name} must be positive numbers, but it has {pair[0]}")
    if not (isinstance(size, Real) and float(size).is_integer() and float(size) >= len(weights)):
        raise ValueError(
            f"a cone of K.{name} has {len(weights)} weights, so its size must be a whole number, "
            f"at least that, but it is {size}"
        )
    scaled = np.array(weights, float) / max(weights)
    return scaled / scaled.sum(), int(float(size))
