"""The slow half of a poll: fitting the answers so far, to find the contenders or to plan the proof."""

import logging
import threading
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np

from vetocore.core.asking.comparisons import plan_proof, predicted_chances, replan_due
from vetocore.core.asking.steering import refit_due, steer
from vetocore.core.asking.transport import Table
from vetocore.core.asking.verdict import MARGIN
from vetocore.core.epsilon import critical_epsilon
from vetocore.core.errors import VetocoreError
from vetocore.core.estimate import estimate
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.evidence import Version
from vetocore.deliberation.round.poll_snapshot import PollSnapshot, load_snapshot
from vetocore.store.tables.polls import Guide, PollRow, Rivals
from vetocore.store.transaction import Transaction

# Up to this many voters x statements a fit takes about a second, and a call waits for it.
QUICK_CELLS = 50_000
# So does a call that serves this share of the group, among whom the wait is shared.
BULK_SHARE = 0.02
# After a fit in the background, the next waits this many times as long as it took.
REST = 5


def is_due(tx: Transaction, poll: PollRow, exact: bool = False) -> bool:
    """Whether enough has changed to fit again. With `exact`, any change is enough for the proof's plan."""
    guide, now = tx.guides.of(poll.id), evidence.version_of(tx.deliberations.get(poll.deliberation))
    new_answers = now.answer_revision - guide.answer_revision
    if poll.status == "confirming":
        if guide.leader != poll.leader or guide.revision != now.revision:
            return True
        return new_answers > 0 if exact else replan_due(new_answers, guide.planned)
    if poll.status == "closed":
        return False
    if guide.leader or (not guide.revision and evidence.has_answers(tx, poll.deliberation, poll.round, polls=False)):
        return True  # Its leader was withdrawn, or answers from before the poll can steer it.
    voters, statements = _size(tx, poll)
    return refit_due(
        guide.answer_revision - guide.began, now.answer_revision - guide.began, voters, min(poll.per_person, statements)
    )


def _size(tx: Transaction, poll: PollRow) -> tuple[int, int]:
    """At least the voters and the statements, without counting rows."""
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
    """In the background. Nobody waits for new contenders, so fitting them gives way to a crowd's taps."""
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
    version = snapshot.group.version
    contenders: list[int] = []
    plan: list[Rivals] = []
    if poll.leader in snapshot.group.statements:
        plan = _plan(context, poll, snapshot)
    else:
        contenders = [snapshot.numbers[j] for j in steer(snapshot.answered.profile, poll.seed).contenders]
    with context.db.write() as tx:
        # Another process may have changed the leader, or fitted newer answers, meanwhile.
        latest, stored = tx.polls.find(poll.id), tx.guides.of(poll.id)
        if latest == poll and Version(stored.revision, stored.answer_revision) <= version:
            tx.guides.put(poll.id, Guide(*version, contenders, stored.began, poll.leader, len(plan)))
            tx.proof_plans.replace(poll.id, plan)


def _plan(context: Context, poll: PollRow, snapshot: PollSnapshot) -> list[Rivals]:
    with context.db.read() as tx:
        asked = Counter(each.voter for each in tx.poll_questions.answered_in(poll.id) if each.leader == poll.leader)
    voters, leader = snapshot.invited.voters, snapshot.invited.position(f"s{poll.leader}")
    left = [max(0, poll.follow_up - asked[voter]) for voter in voters]
    # A leader that is proved blocked is not worth anyone's taps.
    if not any(left) or critical_epsilon(snapshot.answered.profile, leader, "lower") > MARGIN:
        return []
    seed = child_seed(poll.seed, "plan", snapshot.group.version.answer_revision)
    plan = plan_proof(snapshot.invited.profile, leader, left, _chances(context, snapshot, leader), seed=seed)
    return [
        Rivals(voters[row], [snapshot.numbers[j] for j in rivals], plan.needed[row])
        for row, rivals in plan.questions.items()
    ]


@dataclass(frozen=True)
class _WinChances:
    table: Table


def _chances(context: Context, snapshot: PollSnapshot, leader: int) -> Table:
    """How likely each voter is to find the leader at least as good as each statement. They only steer."""
    version = snapshot.group.version
    # Fitting again pays only once the new answers amount to about one a voter.
    key = (snapshot.poll.id, leader, version.revision, version.answer_revision // len(snapshot.group.voters))
    cache = context.caches.of(_WinChances, 2)
    kept = cache.get(snapshot.group.id, key) or cache.put(
        snapshot.group.id, _WinChances(_fresh_chances(snapshot, leader)), key
    )
    return kept.table


def _fresh_chances(snapshot: PollSnapshot, leader: int) -> Table:
    chances = np.full(snapshot.invited.profile.ranks.shape, 0.5, np.float32)
    predicted = np.array([voter in snapshot.predicted_ballots for voter in snapshot.invited.voters])
    if snapshot.rows and not predicted.all():
        profile = snapshot.answered.profile
        fitted = estimate(profile, snapshot.poll.seed).tastes.chance_at_least_as_good(leader)
        chances[:] = fitted.mean(axis=0)
        chances[slice(None) if snapshot.answered is snapshot.invited else snapshot.rows] = fitted
    if snapshot.predictions:
        chances[predicted] = predicted_chances(snapshot.predictions, leader)[predicted]
    return chances
