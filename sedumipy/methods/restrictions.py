"""Refusing the cones that a method cannot take."""

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Problem


def refuse_general(who: str, problem: Problem, advice: str = "method 'sedumi' does") -> None:
    """Raise a ValueError if there is a nonsymmetric cone or a quadratic objective."""
    if not problem.layout.is_symmetric:
        what = "exponential or power cones (K.exp, K.dexp, K.pow or K.dpow)"
        raise ValueError(f"{who} takes no {what}; {advice}")
    if problem.Q is not None:
        raise ValueError(f"{who} takes no quadratic objective (Q); {advice}")


def refuse_free(method: str, layout: Layout) -> None:
    """Raise a ValueError if there are free variables, which leave the dual no interior."""
    if layout.free:
        raise ValueError(f"method {method!r} takes no free variables (K.f); method 'sedumi' does")


def refuse_others(method: str, layout: Layout) -> None:
    """Raise a ValueError unless all cones are nonnegative variables or blocks."""
    if layout.vector_size > layout.linear:
        what = "cones but K.l and K.s" if layout.others else "quadratic cones (K.q or K.r)"
        raise ValueError(f"method {method!r} takes no {what}; method 'sedumi' does")


def require_real_blocks(method: str, layout: Layout) -> None:
    """Raise a ValueError unless there are only nonnegative variables and real blocks."""
    refuse_free(method, layout)
    if layout.hermitian:
        raise ValueError(f"method {method!r} takes no Hermitian blocks; method 'sedumi' does")
    refuse_others(method, layout)
