"""What a mediation starts from: whatever the round holds."""

from dataclasses import dataclass

import numpy as np

from vetocore.core.mediation.audiences import Dispute
from vetocore.core.mediation.describing import Member, describe_dispute
from vetocore.core.mediation.turns import Effort
from vetocore.core.profile import Profile
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group, amount
from vetocore.deliberation.round.state import State, load_state


@dataclass(frozen=True)
class MediationPlan:
    """All that a mediation needs, fixed when it starts so that it can be resumed. It is part of the stored format.

    `language` is the code that the caller gave.
    """

    dispute: Dispute
    effort: Effort
    seed: int
    language: str | None = None


def latest_answers(context: Context, group: Group) -> State | None:
    """The answers of this round or, if it has none yet, of the one before."""
    with context.db.read() as tx:
        rounds = [n for n in (group.round, group.round - 1) if n and evidence.has_answers(tx, group.id, n)]
    if not rounds or (rounds[0] == group.round and not group.ready):
        return None
    return load_state(context, group.id, rounds[0])


def plan_mediation(context: Context, group: Group, effort: Effort, language: str | None) -> MediationPlan:
    """Gather the group's opinions, its critiques of the last winner, and its latest answers."""
    group.require(statements=False)
    with context.db.read() as tx:
        result = tx.rounds.latest(group.id)
        critiques = evidence.critiques(tx, result, group.voters) if result else {}
        earlier = tx.mediations.last_finished(group.id)
    state = latest_answers(context, group)
    profile = _usable(state.profile, group) if state else None
    if profile is None and result and group.ready:
        profile = group.profile({})  # A run, or a choice among one, still leaves a winner to start from.

    def member(number: int) -> Member:
        voter = group.voters.get(number)
        if voter is None:  # They have been withdrawn since they answered.
            return Member(f"v{number}", weight=0)
        said = [group.opinions.get(number), critiques.get(number)]
        opinion, critique = (comment.text if comment else "" for comment in said)
        simulated = any(comment and comment.source == "model" for comment in said)
        weight = float(amount(voter.weight))
        return Member(f"v{number}", weight, voter.count, opinion, critique, voter.persona or "", simulated)

    in_profile = [int(id_[1:]) for id_ in profile.voter_ids] if profile else []
    members = [member(number) for number in dict.fromkeys([*in_profile, *group.voters])]
    winner = None
    if profile and result and f"s{result.winner}" in profile.ids:
        winner = profile.ids.index(f"s{result.winner}")
    dispute = describe_dispute(group.row.topic, members, profile, winner, group.row.seed)
    # Mediating again should try something new, and not be served the stored replies.
    seed = child_seed(group.row.seed, "mediation", earlier.number if earlier else 0)
    return MediationPlan(dispute, effort, seed, language)


def _usable(profile: Profile, group: Group) -> Profile | None:
    """Without statements withdrawn since, and earlier finalists that nobody has answered about."""
    answered = np.asarray((profile.ranks >= 0).any(axis=0))
    answered[list(profile.order_rows)] = True
    if profile.ratings is not None:
        answered |= ~np.isnan(profile.ratings).all(axis=0)
    if profile.stances is not None:
        answered |= profile.stances.any(axis=0)
    columns = [
        j
        for j, id_ in enumerate(profile.ids)
        if (answered[j] or profile.mass[j]) and group.all_statements[int(id_[1:])].status != "withdrawn"
    ]
    if len(columns) == profile.statement_count:
        return profile
    return profile.with_mass("uniform").subset(statements=columns) if columns else None
