"""Going on in double-double: because that was asked for, or as the last remedy."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from sedumipy.checking import proof
from sedumipy.checking.examiner import Finding
from sedumipy.checking.extended import ExtendedExaminer
from sedumipy.checking.judge import Judge
from sedumipy.checking.second_opinion import is_accurate, is_decisive, prevails
from sedumipy.checking.sensitivity import inexact
from sedumipy.cones.extended.blocks import gram_nanoseconds
from sedumipy.cones.extended.vectors import diagonal_nanoseconds
from sedumipy.core.problem import Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.driver.attempts import GRACE, Attempts
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import distinct
from sedumipy.linalg.extended.numbers import ROUNDOFF
from sedumipy.methods.base import Candidate, Ending
from sedumipy.methods.extended.mehrotra import MAXITER, iterate
from sedumipy.methods.extended.point import Point
from sedumipy.methods.restrictions import refuse_general
from sedumipy.presolve.base import Reduced
from sedumipy.presolve.certificates import without_noise
from sedumipy.presolve.form.effort import Effort
from sedumipy.presolve.form.lifting import Lifting
from sedumipy.presolve.scaling.from_data import units_from_data
from sedumipy.presolve.scaling.noise import denoised
from sedumipy.runtime import costs
from sedumipy.runtime.memory import require
from sedumipy.runtime.watch import TimeUp

# The limits of dense linear algebra: on constraints, on a real block's order, and on the number of
# constraints times that of the variables in them.
MOST_ROWS, LARGEST_ORDER, MOST_ENTRIES = 3000, 1500, 30_000_000
# The bytes that an entry of x, of the Newton matrix, and of the dense A takes in all its copies.
VECTOR_BYTES, MATRIX_BYTES = 800, 100

# As a remedy, it is expected to take so many iterations. They may take this long, or this many
# times the work so far.
ITERATIONS, BEARABLE, BEARABLE_RATIO = 40, 3 * costs.SECOND, 3
# A remedy aims at this error, as double has shown that a larger one may decide nothing.
AIM = 1e-20

# A run starts near a double solution with an error below the first of these. Its gap is the second
# multiple of that error, and no less than the third.
USABLE, STEP_BACK, LEAST_GAP = 1e-5, 10, 1e-10


def check_limits(problem: Problem) -> None:
    """Raise an error unless a problem can be solved in double-double."""
    refuse_general("precision 'double-double'", problem, "precision 'double' does")
    m, layout = len(problem.b), problem.layout
    if layout.others:
        raise ValueError("precision 'double-double' takes only the cones f, l, q, r and s")
    order, entries = max(_orders(problem), default=0), m * _dense_columns(problem)
    for size, limit, what in (
        (m, MOST_ROWS, "constraints"),
        (order, LARGEST_ORDER, "rows in a block, or half as many in a Hermitian one"),
        (entries, MOST_ENTRIES, "constraints times variables in them"),
    ):
        if size > limit:
            raise ValueError(
                f"precision 'double-double' works with dense matrices, and takes at most {limit:,} "
                f"{what}, but this problem has {size:,}; use precision 'auto' or 'double'"
            )
    nbytes = VECTOR_BYTES * (layout.size + layout.size - layout.psd_starts[-1])
    require(nbytes + MATRIX_BYTES * (m * m + entries), "double-double", "use precision 'double'")


def _is_bearable(attempts: Attempts, problem: Problem) -> bool:
    """Return whether double-double can take a problem, in a time that nobody minds."""
    try:
        check_limits(problem)
    except (ValueError, MemoryError):
        return False
    expected = ITERATIONS * _nanoseconds(problem)
    if expected <= BEARABLE:
        return True
    return expected <= BEARABLE_RATIO * attempts.iterations * Effort(problem).rough


def raise_precision(attempts: Attempts, problem: Problem, settings: Settings) -> None:
    """Solve in double-double, and put the answer in the place of the last if it is better."""
    is_asked = settings.precision == "double-double"
    if not (is_asked or _is_bearable(attempts, problem)):
        return
    judge, ending = attempts.judge, attempts.ending
    # An answer with no fault of its own gets one short run, whose limit is not the solve's.
    is_sound = not (is_asked or judge.is_undecided)
    if ending.stop is Stop.TIME_LIMIT and _nanoseconds(problem) > GRACE * costs.SECOND:
        return
    try:
        if _is_replaced(attempts, problem, settings, is_sound):
            attempts.ending = ending if is_sound and attempts.has_room else attempts.ending
            return
        attempts.note("Double-double has done no better.")
    except TimeUp:  # In a check.
        attempts.ending = Ending(Stop.TIME_LIMIT)
        if is_asked and attempts.judge.error < judge.error:
            return
    stop = attempts.ending.stop
    is_cut_short = stop.is_limit and not is_sound
    attempts.judge, attempts.ending = judge, Ending(stop) if is_cut_short else ending


def _is_replaced(attempts: Attempts, problem: Problem, settings: Settings, is_sound: bool) -> bool:
    """Hand over to a judge in double-double; return whether its answer is to replace the known."""
    is_asked, first = settings.precision == "double-double", attempts.judge
    known = first.findings()[0]
    problem = problem if is_asked else denoised(problem, settings.presolve).problem
    noise = proof.DATA_NOISE if not is_asked and _is_rounded(problem) else 100 * ROUNDOFF
    aim = settings.eps if is_asked else min(settings.eps, AIM)
    lifting, has_room = Lifting(problem, units_from_data(problem)), attempts.has_room
    examiner = ExtendedExaminer(lifting, attempts.balanced, settings, noise)
    judge = Judge(problem, examiner, replace(settings, eps=aim))
    unit = lifting.units.primal * lifting.units.dual
    attempts.hand_over(judge, unit, ITERATIONS if is_sound else MAXITER)
    try:
        for start, note in _starts(lifting, known) if has_room else ():
            attempts.note(note)
            judge.begin(Reduced(problem))
            with attempts.watch.explained():
                attempts.follow(iterate(lifting.problem, start, aim, noise))
                backtrack, found = attempts.ending.backtrack, judge.findings()[0]
                if backtrack and (run := backtrack(is_asked and not is_decisive(found, settings))):
                    attempts.note("Going back, with an orthogonal factorisation.")
                    attempts.follow(run)
            found, stop = judge.findings()[0], attempts.ending.stop
            if is_sound or stop.is_limit or stop is Stop.CONVERGED or is_accurate(found, settings):
                break
    except TimeUp:
        attempts.run_out_of_time()
    if is_asked and known.evidence.claim is Claim.OPTIMAL:
        judge.take(Candidate.known(lifting.lift(known.score.answer)))
        return True
    return prevails(judge, first, settings)


def _is_rounded(problem: Problem) -> bool:
    """Return whether some number of the data uses its last digits, or is the rounding of a zero."""
    if any((without_noise(own, largest(own)) != own).any() for own in (problem.b, problem.c)):
        return True
    return any(inexact(part).any() for part in (problem.A.data, problem.b, problem.c))


def _starts(lifting: Lifting, known: Finding) -> Iterator[tuple[Point, str]]:
    """Yield a point near the answer in double, if that is any good, and then the central one."""
    evidence = known.evidence
    is_settled = not (evidence.is_unattained or evidence.is_feasibility or known.is_oversized)
    if evidence.claim is Claim.OPTIMAL and evidence.relerr <= USABLE and is_settled:
        share = max(STEP_BACK * evidence.relerr, LEAST_GAP)
        start = Point.near(lifting.problem, lifting.lift(known.score.answer), share)
        yield start, "Going on in double-double."
    yield Point.central(lifting.problem), "Starting again in double-double."


def _orders(problem: Problem) -> list[int]:
    return sorted([*problem.layout.psd, *(2 * n for n in problem.layout.hermitian)])


def _dense_columns(problem: Problem) -> int:
    scalars, columns = problem.layout.vector_size, problem.A.indices
    return scalars + len(distinct(columns[columns >= scalars]))


def _nanoseconds(problem: Problem) -> float:
    """Return about the time of an iteration."""
    (m, _), layout, orders = problem.A.shape, problem.layout, _orders(problem)
    each = np.count_nonzero(problem.A.indices >= layout.vector_size) / max(sum(orders), 1)
    counts = np.bincount(problem.A.indices[problem.A.indices < layout.linear]).astype(float)
    columns = layout.vector_size - layout.nonneg + m / 3
    total = m * columns * (costs.EXTENDED_SLICING + costs.EXTENDED_PRODUCT * m)
    total += min(diagonal_nanoseconds(m, counts)) + 2 * costs.EXTENDED_SLICING * m * m
    total += 2 * costs.EXTENDED_OVERHEAD + 20 * costs.EXTENDED_TERM * problem.A.nnz
    for n, alike in groupby(orders):
        count = len(list(alike))
        total += costs.EXTENDED_OVERHEAD + min(gram_nanoseconds(m, count, n, each * count * n))
        total += 12 * count * n * n * (costs.EXTENDED_SLICING + 2 * n * costs.EXTENDED_PRODUCT)
    return float(total)
