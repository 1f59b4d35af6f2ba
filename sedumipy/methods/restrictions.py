"""Refusing the cones that a method cannot take."""

from sedumipy.cones.layout import Layout


def refuse_free(method: str, layout: Layout) -> None:
    """Raise a ValueError if there are free variables, which leave the dual no interior."""
    if layout.free:
        raise ValueError(f"method {method!r} takes no free variables (K.f); method 'sedumi' does")


def require_real_blocks(method: str, layout: Layout) -> None:
    """Raise a ValueError unless there are only nonnegative variables and real blocks."""
    refuse_free(method, layout)
    if layout.lorentz or layout.rotated or layout.hermitian:
        what = "Hermitian blocks" if layout.hermitian else "quadratic cones (K.q or K.r)"
        raise ValueError(f"method {method!r} takes no {what}; method 'sedumi' does")
