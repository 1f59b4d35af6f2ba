"""The one policy of recovery: what is tried, in what order, when a run falls short.

Every remedy adds runs to the same `Attempts`, so all share its limits and its best answers.
"""

from dataclasses import replace

from sedumipy.core.problem import Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.driver.attempts import Attempts
from sedumipy.methods import find
from sedumipy.methods.base import Ending, Iterate, Run
from sedumipy.methods.patience import ENDGAME
from sedumipy.presolve import Level

# A stall within this many times eps is not worth a dear factorisation.
NEARLY_THERE = 30

# A second attempt may have this many times the constraints of the first, and this many more. Where
# presolve has removed more than that, solving without it would take far too long.
RETRY_GROWTH = 4
RETRY_ROWS = 3000


def finish_run(attempts: Attempts) -> None:
    """Get what is still to be had from the last run: by QR, and by a last projection."""
    backtrack = attempts.ending.backtrack
    urgent = attempts.verdict.error > NEARLY_THERE * attempts.settings.eps
    if backtrack and (run := backtrack(urgent)):
        attempts.note("Going back to the last accurate iterate, with a QR factorisation.")
        attempts.follow(run)
    if attempts.ending.polish:
        attempts.offer(attempts.ending.polish())


def seek_certificate(attempts: Attempts) -> None:
    """Turn to the embedding, after a method that has no way to show infeasibility."""
    if attempts.ending.may_hide_infeasibility:
        attempts.note("Looking for a certificate on the self-dual embedding.")
        attempts.follow(_certificates(attempts.presolved.problem, attempts.settings))


def rescale_cones(attempts: Attempts) -> None:
    """Start again in better units, if a cone was lopsided in the last iterate."""
    from sedumipy.presolve.scaling.boost import boost  # Seldom needed, so kept out of the import.

    if attempts.latest is None or attempts.problem.layout.is_polyhedral:
        return
    if step := boost(attempts.problem, attempts.presolved.restore(attempts.latest.build())):
        attempts.note("Starting again with lopsided cones rescaled.")
        attempts.start(
            attempts.presolve(Level.ALL if attempts.settings.presolve else Level.NONE, step)
        )
        finish_run(attempts)


def reduce_presolve(attempts: Attempts) -> None:
    """Start again with the next lower level of presolve."""
    last = attempts.presolved
    if last.level is Level.NONE:
        return
    presolved = attempts.presolve(Level(last.level - 1))
    most_rows = RETRY_GROWTH * len(last.problem.b) + RETRY_ROWS
    if not attempts.iterations or len(presolved.problem.b) <= most_rows:
        attempts.note(f"Starting again with {'less' if presolved.level else 'no'} presolve.")
        attempts.start(presolved)
        finish_run(attempts)


# Tried in order, until the verdict is satisfied or a limit is reached.
REMEDIES = (seek_certificate, rescale_cones, reduce_presolve, reduce_presolve)


def recover(attempts: Attempts) -> None:
    """Finish the first run, and apply the remedies for as long as they are needed."""
    finish_run(attempts)
    for remedy in REMEDIES:
        if attempts.verdict.suffices or attempts.ending.stop not in (Stop.STALLED, Stop.UNSUITABLE):
            return
        try:
            remedy(attempts)
        except MemoryError as error:
            attempts.note(f"That cannot be done: {error}.")


def _certificates(problem: Problem, settings: Settings) -> Run:
    """Yield iterates of the embedding, with only their certificates, until it nears a solution."""
    for progress, candidates in find("potential").iterate(problem, replace(settings, options={})):
        if any(own.claim is Claim.OPTIMAL and own.estimate <= ENDGAME for own in candidates):
            break
        yield Iterate(progress, tuple(own for own in candidates if own.claim is not Claim.OPTIMAL))
    return Ending()
