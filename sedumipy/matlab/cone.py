"""The struct K."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.cones.nonsymmetric.cone import Exponential, Nonsymmetric, Power
from sedumipy.linalg.arrays import Indices
from sedumipy.matlab.alerts import counted, warn
from sedumipy.matlab.powers import parse_powers, power_items
from sedumipy.matlab.structs import is_empty, read_struct, unwrap
from sedumipy.runtime.memory import require

_SIZE_FIELDS = ("f", "l", "q", "r", "s")
_INDEX_FIELDS = ("xcomplex", "scomplex", "ycomplex")
_NONSYMMETRIC_FIELDS = ("exp", "dexp", "pow", "dpow")
QUADRATIC = "quadratic"
"""The field in which a reader leaves Q, so that unpacking a problem cannot lose it."""

_HEAD_FIRST = "with each cone's entries in the order x[0] >= x[1] exp(x[2] / x[1])"
_REFUSED = {
    "e": f"exponential cones, which tools order in different ways: write K.exp, {_HEAD_FIRST}",
    "ep": f"exponential cones, which tools order in different ways: write K.exp, {_HEAD_FIRST}",
    "p": "power cones, which tools order in different ways: write K.pow, with an exponent a for "
    "each cone x[0]^a x[1]^(1-a) >= abs(x[2]), or K.dpow for its dual",
}
_KNOWN_FIELDS = frozenset(
    (*_SIZE_FIELDS, "z", *_NONSYMMETRIC_FIELDS, *_INDEX_FIELDS, *_REFUSED, QUADRATIC)
)
_ALL_CONES = "the cones are K.f, K.l, K.q, K.r, K.s, K.exp, K.dexp, K.pow and K.dpow"

# An error message shows this many of a field's sizes.
_SIZES_SHOWN = 8
# The similarity, as difflib measures it, of an eight-letter name with two slips in it.
_MISSPELT = 0.75


@dataclass(frozen=True)
class Cone:
    """A validated K.

    Parameters
    ----------
    layout
        Where the entries of the user's x sit, a complex entry counting once. Every block is in
        ``layout.psd``, in the user's order. The nonsymmetric cones are ahead of the blocks here,
        and behind them for the user; see `places`.
    xcomplex, scomplex, ycomplex
        The complex entries, blocks and constraints: 0-based, sorted and without repeats.
    lists_complex
        Whether K has ``xcomplex`` or ``scomplex``, even empty, so that exactly what is listed is
        complex. Otherwise the data decides.
    ignored
        The names of K's other fields.
    """

    layout: Layout
    xcomplex: tuple[int, ...] = ()
    scomplex: tuple[int, ...] = ()
    ycomplex: tuple[int, ...] = ()
    lists_complex: bool = False
    ignored: tuple[str, ...] = ()

    @cached_property
    def places(self) -> Indices | None:
        """The place in `layout` of each of the user's entries; None if they are in its order."""
        layout = self.layout
        if not (layout.others and layout.psd):
            return None
        first, places = layout.rotated_starts[-1], np.arange(layout.size)
        places[first:] = np.roll(places[first:], first - layout.vector_size)
        return places

    def arranged(self, vector: Any) -> Any:
        """Return a vector of the user's in the order of `layout`."""
        if self.places is None:
            return vector
        arranged = np.empty_like(vector)
        arranged[self.places] = vector
        return arranged

    def as_given(self, vector: Any) -> Any:
        """Undo `arranged`."""
        return vector if self.places is None else vector[self.places]

    def nonsymmetric_fields(self) -> dict[str, Any]:
        """Return those of K.exp, K.dexp, K.pow and K.dpow that have cones."""
        return {
            field_of(cone): power_items(cone) if isinstance(cone, Power) else cone.count
            for cone in self.layout.others
        }

    def is_one_block(self, shape: tuple[int, ...]) -> bool:
        """Tell whether K is a single PSD block, of this shape."""
        return shape == 2 * self.layout.psd and self.layout.size == shape[0] ** 2

    def require_entries(self) -> None:
        """Refuse a K with only unknown fields, where no data is at hand to disagree with it."""
        if self.ignored and not self.layout.size:
            raise ValueError(f"{self.describe()}; {_ALL_CONES}")

    def describe(self) -> str:
        """Say how many entries K has and why, for an error about sizes."""
        layout = self.layout
        counts = {"f": layout.free, "l": layout.nonneg}
        lists = {"q": layout.lorentz, "r": layout.rotated, "s": layout.psd}
        parts = [f"{name} = {count}" for name, count in counts.items() if count]
        parts += [f"{name} = {_abridge(sizes)}" for name, sizes in lists.items() if sizes]
        parts += [f"{field_of(cone)}: {counted(cone.size)}" for cone in layout.others]
        text = ", ".join(parts) or "no cones"
        if self.ignored:
            text += f"; ignored fields: {', '.join(map(repr, self.ignored))}"
        return f"K has {counted(layout.size)} ({text})"


def parse_cone(K: object, entries: int | None = None) -> Cone:
    """Validate K.

    Parameters
    ----------
    K
        A dict, an object with attributes, a struct from ``loadmat``, or None.
    entries
        The number of nonnegative entries to assume if K `is_silent`.
    """
    fields = read_struct(K, "K")
    for name, kind in _REFUSED.items():
        if name in fields and _is_used(fields[name]):
            raise ValueError(f"K.{name} asks for {kind}")
    if entries is not None and is_silent(fields):
        fields["l"] = entries
    f, l, q, r, s = (_sizes(fields.get(name), name) for name in _SIZE_FIELDS)
    # As in SeDuMi 1.3, these are Hermitian blocks that follow those of K.s.
    hermitian = _positive(_sizes(fields.get("z"), "z"))
    if 1 in r:
        raise ValueError("K.r has a cone of size 1, but a rotated cone has at least 2 entries")
    others = (_nonsymmetric(fields[name], name) for name in _NONSYMMETRIC_FIELDS if name in fields)
    sizes = _count(f, "f"), _count(l, "l"), _positive(q), _positive(r), _positive(s) + hermitian
    layout = Layout(*sizes, others=tuple(filter(None, others)))

    xcomplex, scomplex, ycomplex = (_positions(fields.get(name), name) for name in _INDEX_FIELDS)
    if xcomplex and xcomplex[-1] >= (before_blocks := layout.linear + sum(q) + sum(r)):
        raise ValueError(
            f"K.xcomplex lists entry {xcomplex[-1] + 1}, but K.f, K.l, K.q and K.r have "
            f"{before_blocks} entries; Hermitian blocks are listed in K.scomplex"
        )
    if scomplex and scomplex[-1] >= len(s):
        raise ValueError(f"K.scomplex lists block {scomplex[-1] + 1}, but K.s has {len(s)}")
    if scomplex and 0 in s:
        kept_before = np.cumsum(np.not_equal(s, 0)) - 1
        scomplex = tuple(int(kept_before[k]) for k in scomplex if s[k])
    lists_complex = fields.get("xcomplex") is not None or fields.get("scomplex") is not None
    if hermitian:
        lists_complex, scomplex = True, (*scomplex, *range(len(_positive(s)), len(layout.psd)))
    ignored = tuple(name for name in fields if name not in _KNOWN_FIELDS)
    return Cone(layout, xcomplex, scomplex, ycomplex, lists_complex, ignored)


def field_of(cone: object) -> str:
    """Return the field of K that a nonsymmetric cone comes from."""
    is_dual = isinstance(cone, Nonsymmetric) and cone.is_dual
    return "d" * is_dual + ("pow" if isinstance(cone, Power) else "exp")


def is_silent(fields: dict[str, Any]) -> bool:
    """Tell whether K's fields say nothing about the cones, so that x ≥ 0 is meant."""
    return all(name in _INDEX_FIELDS or name == QUADRATIC for name in fields)


def warn_of_misspellings(fields: dict[str, Any]) -> None:
    """Warn of an ignored field that seems meant to list what is complex.

    A misspelt size shows in sizes that disagree, but this would only give another problem.
    """
    for name in fields:
        if name in _KNOWN_FIELDS or is_empty(fields[name]):
            continue
        if name == "Q" and min(np.shape(fields[name]) or (1,)) > 1 and np.ndim(fields[name]) == 2:
            warn("K's field 'Q' is ignored; a quadratic objective is given as sedumi(..., Q=Q)")
        spelling = name.lower()
        if nearest := get_close_matches(spelling, _INDEX_FIELDS, n=3, cutoff=_MISSPELT):
            meant = [field for field in nearest if field[0] == spelling[0]] or sorted(nearest)
            warn(f"K's field {name!r} is ignored; did you mean {' or '.join(map(repr, meant))}?")


def _nonsymmetric(value: Any, name: str) -> Nonsymmetric | None:
    if name.endswith("pow"):
        return parse_powers(_dense(value), name)
    count = _count(_sizes(value, name), name)
    require(32 * count, f"K.{name}, with {count} cones,")
    return Exponential(count, is_dual=name == "dexp") if count else None


def _dense(value: Any) -> Any:
    """Return a field's value, which MATLAB often makes sparse when it comes from sparse data."""
    value = unwrap(value)
    return value.toarray() if hasattr(value, "toarray") else value


def _is_used(value: Any) -> bool:
    value = _dense(value)
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.object_:
        return any(map(_is_used, value))
    return bool(np.any(value))


def _whole_numbers(value: Any, name: str) -> list[int]:
    """Return a field as Python's integers, whose squares cannot overflow."""
    if type(value) is int:
        return [value]
    if is_empty(value):
        return []
    try:
        array = np.ravel(_dense(value), order="F")
    except ValueError:
        raise ValueError(f"K.{name} must be a number or a flat list of numbers") from None
    if array.dtype.kind in "iu":
        return list(array.tolist())
    if array.dtype.kind == "f" and np.isfinite(array).all() and (array == array.round()).all():
        return list(map(int, array.tolist()))
    if array.dtype.kind == "b" and name in _INDEX_FIELDS:
        raise ValueError(f"K.{name} must list 1-based positions, not true and false")
    items = [unwrap(item) for item in array.tolist()]
    for item in items:
        if not (isinstance(item, int) or (isinstance(item, float) and item.is_integer())):
            raise ValueError(f"K.{name} must hold whole numbers, but it has {item!r}")
    return list(map(int, items))


def _sizes(value: object, name: str) -> list[int]:
    sizes = _whole_numbers(value, name)
    if sizes and min(sizes) < 0:
        raise ValueError(f"K.{name} must not be negative, but it has {min(sizes)}")
    return sizes


def _count(sizes: list[int], name: str) -> int:
    if len(sizes) > 1:
        raise ValueError(f"K.{name} must be one number, but it is {_abridge(tuple(sizes))}")
    return sum(sizes)


def _positive(sizes: list[int]) -> tuple[int, ...]:
    return tuple(filter(None, sizes))


def _positions(value: object, name: str) -> tuple[int, ...]:
    if value is None:
        return ()
    listed = sorted(set(_whole_numbers(value, name)))
    if listed and listed[0] < 1:
        raise ValueError(f"K.{name} is 1-based, as in MATLAB, but it has {listed[0]}")
    return tuple(position - 1 for position in listed)


def _abridge(sizes: tuple[int, ...]) -> str:
    rest = f", ... ({len(sizes)} in all)" if len(sizes) > _SIZES_SHOWN else ""
    return f"[{', '.join(map(str, sizes[:_SIZES_SHOWN]))}{rest}]"
