"""The one policy of recovery: what is tried, in what order, when a run falls short.

Every remedy adds runs to the same `Attempts`, so all share its limits and its best answers.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sedumipy.checking.verdict import good_error
from sedumipy.core.problem import Claim
from sedumipy.core.result import Stop
from sedumipy.driver.attempts import Attempts, only_certificates
from sedumipy.methods import DEFAULT, find
from sedumipy.methods.patience import NEARLY_THERE
from sedumipy.presolve import Level, presolve
from sedumipy.presolve.base import Reduced
from sedumipy.presolve.coordinates.basis import separate_free, separate_rows
from sedumipy.presolve.scaling.balanced import rebalance
from sedumipy.runtime import costs

# A second attempt may have this many times the constraints of the first, and this many more. Where
# presolve has removed more than that, solving without it would take far too long.
RETRY_GROWTH = 4
RETRY_ROWS = 3000
# After a rough answer, it is the time of an iteration that may grow so, unless it stays below this.
QUICK = 0.2 * costs.SECOND
# For an answer within this factor of numerr 0, it must stay below that.
NEARLY_GOOD = 10
# One that can only improve on a right answer may have this many more, and this many iterations.
OPTIONAL_ROWS = 500
OPTIONAL_ITERATIONS = 25
# Each look at an objective that seems to be zero reaches about 15 digits further down.
LOOKS_AT_ZERO = 3
# Each new origin gains about as many digits as a run has, so these suffice for any doubles.
FURTHER_ORIGINS = 2
# Other units have proved better if they leave an error this many times smaller.
CLEAR_GAIN = 10


def _is_spoilt(attempts: Attempts) -> bool:
    """Return whether all that is wrong with the answer is the way back from the present face."""
    if not attempts.presolved.is_on_face or attempts.judge.suffices:
        return False
    return attempts.judge.findings()[0].is_solved_on_face


def _is_bearable(attempts: Attempts, retry: Reduced) -> bool:
    """Return whether a form is quick enough for what there is to gain."""
    from sedumipy.presolve.form.effort import Effort

    error, settings = attempts.judge.error, attempts.settings
    if error > settings.bigeps or (time := Effort(retry.problem).careful) <= QUICK:
        return True
    is_rough = error > NEARLY_GOOD * good_error(settings)
    return is_rough and time <= RETRY_GROWTH * Effort(attempts.presolved.problem).careful


def finish_run(attempts: Attempts) -> None:
    """Get what is still to be had from the last run: by a stable factor, and a projection."""
    if _is_spoilt(attempts):
        return
    backtrack = attempts.ending.backtrack
    urgent = attempts.judge.error > NEARLY_THERE * attempts.settings.eps
    if backtrack and (run := backtrack(urgent)):
        attempts.note("Going back to the last accurate iterate, with a stable factorisation.")
        attempts.follow(run)
    if attempts.ending.polish:
        attempts.offer(attempts.ending.polish())


def _restart(attempts: Attempts, units: Reduced, how: str) -> None:
    """Make a whole run in other units, with as much presolve as the last had."""
    attempts.note(f"Starting again {how}.")
    attempts.units = units
    attempts.start(attempts.presolve(attempts.presolved.level))
    finish_run(attempts)


def seek_certificate(attempts: Attempts) -> None:
    """Turn to the embedding, after a method that has no way to show infeasibility."""
    if attempts.ending.may_hide_infeasibility:
        attempts.note("Looking for a certificate on the self-dual embedding.")
        settings = replace(attempts.settings, options={})
        run = find("potential").iterate(attempts.presolved.problem, settings)
        attempts.follow(only_certificates(run))


def seek_plain_certificates(attempts: Attempts) -> None:
    """Look for certificates without Q, or exponentials, with which they come only slowly."""
    from sedumipy.presolve.rays import ray_problems  # Seldom needed.

    problem, level = attempts.units.problem, attempts.presolved.level
    is_slow = problem.Q is not None or not problem.layout.is_symmetric
    if not is_slow or attempts.judge.error <= attempts.settings.bigeps:
        return
    for search in ray_problems(attempts.units):
        if not attempts.judge.suffices and attempts.ending.stop is Stop.STALLED:
            attempts.note("Looking for a certificate without the objective.")
            attempts.seek(presolve(search, level))


def heed_tails(attempts: Attempts) -> None:
    """Start again in the data's units, after a run in those of a kernel's ridges."""
    if (balanced := attempts.balanced).ridges and not attempts.keeps_units:
        _restart(attempts, Reduced(balanced.problem), "in the units of all the data")


def change_coordinates(attempts: Attempts) -> None:
    """Start again from a new origin or basis, if cancellation has spoilt or blurred the answer."""
    judge, units, settings = attempts.judge, attempts.units, attempts.settings
    found, is_accurate = judge.findings()[0], judge.suffices
    is_blurred = found.is_faint or found.doubt > good_error(settings)
    if found.evidence.claim is not Claim.OPTIMAL or (is_accurate and not is_blurred):
        return
    has_ended = attempts.ending.stop in (Stop.CONVERGED, Stop.STALLED)
    if not (has_ended or is_accurate) or attempts.keeps_units or attempts.presolved.is_on_face:
        return
    from sedumipy.presolve.coordinates.origin import drop_redundant, move_origin, refit_units

    with attempts.presolving():
        changes = [partial(each, beside_bounds=True) for each in (separate_rows, separate_free)]
        if not found.evidence.is_feasibility and (guide := attempts.guide(attempts.closest)):
            unit = attempts.balanced.objective_unit * units.objective_unit
            changes.insert(0, partial(move_origin, guide, settings.constant / unit))
        better = units.after(changes)
    if better.sharpness <= attempts.presolved.sharpness:
        return
    judge.heed_doubt()
    if has_ended:
        attempts.note("Starting again in coordinates in which less cancels.")
        with attempts.detour(better.after([drop_redundant, refit_units])):
            attempts.start(attempts.presolve(Level.ALL if settings.presolve else Level.NONE))
            finish_run(attempts)
            _refine_origin(attempts)
            judge.overrule_accident(found)


def _refine_origin(attempts: Attempts) -> None:
    """Move it again while that gains: the last guide may have been far from the solution."""
    from sedumipy.presolve.coordinates.origin import drop_redundant, move_origin, refit_units

    for _ in range(FURTHER_ORIGINS):
        if attempts.judge.suffices or attempts.ending.stop is not Stop.STALLED:
            return
        guide = attempts.guide(attempts.closest)
        if not (guide and (moved := move_origin(guide, 0.0, attempts.units.problem))):
            return
        nearer = attempts.units.then(moved).after([drop_redundant, refit_units])
        _restart(attempts, nearer, "from a nearer origin")


def rebalance_units(attempts: Attempts) -> None:
    """Start again in the units of the last iterate, if those differ much from the present ones."""
    if attempts.latest is None or attempts.keeps_units or _is_spoilt(attempts):
        return
    with attempts.presolving():
        better = (guide := attempts.guide(attempts.latest)) and rebalance(attempts.units, guide)
    if better:
        _restart(attempts, better, "in the units of the last iterate")


def try_other_units(attempts: Attempts) -> None:
    """Do so, but leave later remedies the present units if a rough answer has not gained by it."""
    before, judge = (attempts.units, attempts.presolved), attempts.judge
    error, is_rough = judge.error, judge.numerr < 2
    rebalance_units(attempts)
    if is_rough and judge.error > error / CLEAR_GAIN:
        attempts.units, attempts.presolved = before


def rebalance_again(attempts: Attempts) -> None:
    """Do so once more if there is still no answer to speak of, as on the way to a huge solution."""
    if attempts.judge.numerr == 2:
        rebalance_units(attempts)


def take_as_given(attempts: Attempts) -> None:
    """Failing all else, solve in the user's own units, for the least errors in those."""
    r0, units = attempts.judge.findings()[0].evidence.r0, attempts.balanced.form(keep_units=True)
    if r0 > attempts.settings.bigeps and units.problem is not attempts.units.problem:
        attempts.note("Starting again in the units as given.")
        attempts.units = units
        attempts.start(attempts.presolve(Level.NONE))


def reduce_presolve(attempts: Attempts) -> None:
    """Start again with the next lower level of presolve."""
    last = attempts.presolved
    if last.level is Level.NONE:
        return
    presolved = attempts.presolve(Level(last.level - 1))
    most_rows = RETRY_GROWTH * len(last.problem.b) + RETRY_ROWS
    if not _is_bearable(attempts, presolved):
        return
    if not attempts.iterations or len(presolved.problem.b) <= most_rows:
        attempts.note(f"Starting again with {'less' if presolved.level else 'no'} presolve.")
        attempts.start(presolved)
        finish_run(attempts)


def seek_single_certificate(attempts: Attempts) -> None:
    """Look for one certificate in place of a chain, on a face that presolve found empty."""
    last = attempts.presolved
    if last.certificate and last.problem.layout.order and attempts.judge.findings()[0].chain:
        from sedumipy.presolve.facial.rank import largest_rank  # Seldom needed.

        attempts.note("Looking for a certificate that needs no chain.")
        attempts.start(
            presolve(last.then(largest_rank(last.problem, last.certificate)), Level.NONE)
        )


def seek_smaller_solution(attempts: Attempts) -> None:
    """Try briefly without faces, if the way back from them has made a right answer unwieldy."""
    last, ending = attempts.presolved, attempts.ending
    if ending.stop is Stop.CONVERGED and attempts.judge.findings()[0].is_oversized:
        presolved = attempts.presolve(Level.EXACT)
        if len(presolved.problem.b) <= RETRY_GROWTH * len(last.problem.b) + OPTIONAL_ROWS:
            attempts.note("Looking for a solution with smaller entries.")
            attempts.start(presolved, OPTIONAL_ITERATIONS)
            attempts.ending = ending


def _may_not_be_zero(attempts: Attempts) -> bool:
    """Return whether the objective passes for zero only in units that the data can get wrong.

    They compound along a chain of squares, and know nothing of an exponential's size.
    """
    found, layout = attempts.judge.findings()[0], attempts.balanced.problem.layout
    if not found.is_open or found.evidence.is_feasibility:
        return False
    is_felt = found.score.gap > good_error(attempts.settings)
    return is_felt or not layout.is_symmetric or layout.has_chains


def seek_smaller_objective(attempts: Attempts) -> None:
    """Look again at such an objective: in the units of the iterates."""
    ending = attempts.ending
    for _ in range(LOOKS_AT_ZERO):
        units = attempts.units
        if attempts.ending.stop in (Stop.CONVERGED, Stop.STALLED) and _may_not_be_zero(attempts):
            rebalance_units(attempts)
            attempts.ending = ending if attempts.has_room else attempts.ending
        if attempts.units is units:
            break


def confirm_on_face(attempts: Attempts) -> None:
    """With presolve off, still hold a solution to what a face shows, if the data exposes one."""
    settings, ending, found = attempts.settings, attempts.ending, attempts.judge.findings()[0]
    is_claimed = found.evidence.claim is Claim.OPTIMAL and found.evidence.error <= settings.bigeps
    if not is_claimed or ending.stop.is_limit or attempts.units.problem.layout.is_polyhedral:
        return
    if (presolved := attempts.presolve(Level.ALL)).is_on_face:
        attempts.note("The problem has no interior: checking the answer on a face.")
        attempts.start(presolved)


def confirm_interior(attempts: Attempts) -> None:
    """Let a solution that diverges keep numerr 0 only if the side that does so has an interior."""
    found, settings = attempts.judge.findings()[0], attempts.settings
    is_claimed = found.evidence.is_unattained and attempts.judge.suffices
    if is_claimed and attempts.has_room and settings.method in DEFAULT:
        attempts.note("The solution diverges: looking for a point in the interior.")
        is_confirmed = False
        try:
            is_confirmed = attempts.finds_interior(found.is_dual_larger)
        finally:  # Also if the search has run out of memory or time.
            if not is_confirmed:
                attempts.judge.doubt()


# These follow any first run, as they may also improve on an answer that suffices.
SEQUELS = (
    finish_run,
    seek_single_certificate,
    seek_smaller_solution,
    seek_smaller_objective,
    change_coordinates,
)
# Tried in order, until the verdict is satisfied or a limit is reached.
REMEDIES = (
    seek_certificate,
    heed_tails,
    seek_plain_certificates,
    try_other_units,
    reduce_presolve,
    reduce_presolve,
    rebalance_again,
    take_as_given,
)


def recover(attempts: Attempts) -> None:
    """Finish the first run, and apply the remedies for as long as they are needed."""
    for step in SEQUELS:
        _try(step, attempts)
    for remedy in REMEDIES:
        if attempts.judge.is_settled or attempts.ending.stop not in (Stop.STALLED, Stop.UNSUITABLE):
            break
        _try(remedy, attempts)
    if not attempts.settings.presolve and attempts.settings.method in DEFAULT:
        _try(confirm_on_face, attempts)
    _try(confirm_interior, attempts)


def _try(step: Callable[[Attempts], None], attempts: Attempts) -> None:
    """Take a step, unless it turns out not to fit: the answers so far must not be lost to that."""
    try:
        step(attempts)
    except MemoryError as error:
        attempts.note(f"That cannot be done: {error}.")
