"""What a mediation starts from: whatever the round holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.mediation.audiences import Dispute
from vetocore.core.mediation.describing import Member, describe_dispute
from vetocore.core.mediation.turns import MediationEffort
from vetocore.core.profile import Profile
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence, finalists
from vetocore.deliberation.round.group import Group, amount
from vetocore.deliberation.round.state import State, load_state


@dataclass(frozen=True)
class MediationPlan:
    """All that a mediation needs, fixed when it starts so that it can be resumed. It is part of the stored format.

    `language` is the code that the caller gave.
    """

    dispute: Dispute
    effort: MediationEffort
    seed: int
    language: str | None = None


def recent_answers(context: Context, group: Group) -> list[State]:
    """The answers of this round and of the one before, in that order, for those that have any."""
    with context.db.read() as tx:
        rounds = [
            number
            for number in (group.round, group.round - 1)
            if evidence.has_answers(tx, group.id, number) or tx.stances.in_round(group.id, number)
        ]
    return [load_state(context, group.id, number) for number in rounds if number < group.round or group.ready]


def _fullest(states: list[State]) -> Profile | None:
    """The latest answers, unless fewer than half as many people have given them as in the round before."""
    heard = [_answered(state.profile).any(axis=1).sum() for state in states]
    if len(states) > 1 and 2 * heard[0] < heard[1]:
        return states[1].profile
    return states[0].profile if states else None


def _answered(profile: Profile) -> NDArray[np.bool_]:
    """Voters x statements: whether the voter said anything of it."""
    answered = profile.ranks >= 0
    for statement, rows in profile.order_rows.items():
        answered[rows, statement] = True
    if profile.ratings is not None:
        answered |= ~np.isnan(profile.ratings)
    if profile.stances is not None:
        answered |= profile.stances != 0
    return answered


def plan_mediation(context: Context, group: Group, effort: MediationEffort, language: str | None) -> MediationPlan:
    """Gather the group's opinions, its critiques of the last winner, and its latest answers."""
    group.require(statements=False)
    with context.db.read() as tx:
        criticised = finalists.open_to_critique(tx, group.row)
        critiques = evidence.critiques_of(tx, group.id, *criticised, group.voters) if criticised else {}
        earlier = tx.mediations.last_finished(group.id)
    answers = _fullest(recent_answers(context, group))
    profile = _usable(answers, group) if answers else None
    if profile is None and criticised and group.ready:
        profile = group.profile({})  # Even with no answers, there is a text to start from.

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
    if profile and criticised and f"s{criticised.statement}" in profile.ids:
        winner = profile.ids.index(f"s{criticised.statement}")
    dispute = describe_dispute(group.row.topic, members, profile, winner, group.row.seed)
    # Mediating again should try something new, and not be served the stored replies.
    seed = child_seed(group.row.seed, "mediation", earlier.number if earlier else 0)
    return MediationPlan(dispute, effort, seed, language)


def _usable(profile: Profile, group: Group) -> Profile | None:
    """Without statements withdrawn since, and earlier finalists that nobody has answered about."""
    answered = np.asarray(_answered(profile).any(axis=0))
    columns = [
        j
        for j, id_ in enumerate(profile.ids)
        if (answered[j] or profile.mass[j]) and group.all_statements[int(id_[1:])].status != "withdrawn"
    ]
    if len(columns) == profile.statement_count:
        return profile
    return profile.with_mass("uniform").subset(statements=columns) if columns else None
