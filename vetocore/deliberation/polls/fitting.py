"""Running the slow half of the poll policy when it is due, in the call or in a thread, and storing what it finds."""

import logging
import threading
import time
from dataclasses import dataclass

from vetocore.core.asking import policy
from vetocore.core.asking.policy import ComparisonPlan, RatingFit
from vetocore.core.asking.poll_data import PollData
from vetocore.core.asking.steering import refit_due
from vetocore.core.asking.transport import Matrix
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.evidence import Version
from vetocore.deliberation.round.poll_snapshot import load_snapshot
from vetocore.store.tables.polls import PollFitCache, PollRow
from vetocore.store.transaction import Transaction

# Up to this many voters x statements a fit takes about a second, and a call waits for it.
QUICK_CELLS = 50_000
# So does a call that serves this share of the group, among whom the wait is shared.
BULK_SHARE = 0.02
# After a fit in the background, the next waits this many times as long as it took.
REST = 5


def is_due(tx: Transaction, poll: PollRow, exact: bool = False) -> bool:
    """Whether enough has changed to fit again. With `exact`, any change is enough for the proof's plan."""
    if poll.status == "closed":
        return False
    fit, now = tx.poll_fits.of(poll.id), evidence.version_of(tx.deliberations.get(poll.deliberation))
    if fit.leader != poll.leader:
        return True
    group_changed = fit.revision != now.revision
    if poll.leader:
        return group_changed or policy.replan_due(now.answer_revision - fit.answer_revision, fit.replan_after, exact)
    if not fit.revision and evidence.has_answers(tx, poll.deliberation, poll.round, polls=False):
        return True  # Answers from before the poll can steer it.
    if group_changed and fit.contenders and tx.statements.get(poll.deliberation, fit.contenders[0]).status != "current":
        return True
    voters, statements = _size(tx, poll)
    each = min(poll.per_person, statements)
    return refit_due(fit.answer_revision - fit.began, now.answer_revision - fit.began, voters, each)


def _size(tx: Transaction, poll: PollRow) -> tuple[int, int]:
    """Upper limits on the numbers of voters and statements, found without counting rows."""
    return tx.voters.last_number(poll.deliberation), tx.statements.last_number(poll.deliberation)


def keep_up(context: Context, poll: PollRow, serving: int, exact: bool = False) -> bool:
    """Fit again if that is due, for a call that is `serving` this many voters. Returns whether it still is."""
    with context.db.read() as tx:
        if not is_due(tx, poll, exact):
            return False
        voters, statements = _size(tx, poll)
    if serving and (voters * statements <= QUICK_CELLS or serving >= BULK_SHARE * voters):
        refit(context, poll, exact)
        return False
    if may_fit_now(context, poll):
        threading.Thread(target=_refit_quietly, args=(context, poll, exact), name="poll-fit", daemon=True).start()
    return True


def may_fit_now(context: Context, poll: PollRow) -> bool:
    """Whether a fit may start in the background. Nobody waits for contenders, so they give way to a crowd's taps."""
    resting = poll.status == "rating" and time.monotonic() < context.rest_from_fitting_until
    return not resting and not context.fitting.locked()


def _refit_quietly(context: Context, poll: PollRow, exact: bool) -> None:
    began = time.monotonic()
    try:
        refit(context, poll, exact)
        ended = time.monotonic()
        context.rest_from_fitting_until = ended + REST * (ended - began)
    except VetocoreError:
        pass  # The deliberation is gone or the database is failing, which the next call will say.
    except Exception as error:
        logging.getLogger("vetocore").error("Fitting poll p%s failed", poll.id, exc_info=error)


def refit(context: Context, poll: PollRow, exact: bool = False) -> None:
    """Fit again now if that is due, and wait for it."""
    with context.fitting:
        with context.db.read() as tx:
            latest = tx.polls.find(poll.id)
            if not latest or not is_due(tx, latest, exact):
                return
            ready = tx.voters.count_current(poll.deliberation) and tx.statements.count_current(poll.deliberation)
        if ready:
            _fit(context, latest)


def _fit(context: Context, poll: PollRow) -> None:
    snapshot = load_snapshot(context, poll)
    data, version = snapshot.data, snapshot.group.version
    fit, plan = RatingFit([]), ComparisonPlan({})
    if poll.leader and poll.leader in data.column_of:
        leader = data.column_of[poll.leader]
        # Anyone may still open their link, so the absent are planned for too.
        plan = policy.plan_comparisons(
            data, leader, data.row_of, lambda: _win_chances(context, poll, version, data, leader)
        )
    else:
        fit = policy.fit_ratings(data)
    with context.db.write() as tx:
        # Another process may have changed the leader, or fitted newer answers, meanwhile.
        latest, stored = tx.polls.find(poll.id), tx.poll_fits.of(poll.id)
        if latest == poll and Version(stored.revision, stored.answer_revision) <= version:
            cached = PollFitCache(*version, fit.contenders, stored.began, poll.leader, plan.replan_after)
            tx.poll_fits.put(poll.id, cached, fit.guide)
            tx.proof_plans.replace(poll.id, plan.parts.values())


@dataclass(frozen=True)
class _WinChances:
    table: Matrix


def _win_chances(context: Context, poll: PollRow, version: Version, data: PollData, leader: int) -> Matrix:
    key = (poll.id, leader, version.revision, policy.chances_period(data, leader))
    cache = context.caches.of(_WinChances, 2)
    kept = cache.get(poll.deliberation, key)
    return (kept or cache.put(poll.deliberation, _WinChances(policy.win_chances(data, leader)), key)).table
