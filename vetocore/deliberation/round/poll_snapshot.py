"""The answers that a poll stands on, and the predictions that may steer it."""

from dataclasses import dataclass
from functools import cached_property

from vetocore.core.asking.poll_data import PollData
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, RULES
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.evidence import Preferences
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.state import State
from vetocore.store.tables.polls import PollQuestion, PollRow


@dataclass
class PollSnapshot:
    """A stored poll on one version of the evidence.

    `invited` has a row for every voter. It holds no prediction, so a proof may rest on it. `history` holds the
    questions that current voters answered or skipped.
    """

    poll: PollRow
    invited: State
    history: list[PollQuestion]
    predicted_ballots: dict[int, Preferences]

    @property
    def group(self) -> Group:
        return self.invited.group

    @cached_property
    def data(self) -> PollData:
        """The poll as its policy reads it. It follows its deliberation's rule, unless that needs a model."""
        rule = RULES.get(self.group.row.rule)
        if rule is None or rule.kind == "model":
            rule = RULES[DEFAULT_RULE]
        profile, voters = self.invited.profile, self.invited.voters
        return PollData(self.poll.terms, rule, profile, voters, self.numbers, self.history, self.predictions)

    @cached_property
    def answered(self) -> State:
        """Those who have answered, or everyone while nobody with any weight has."""
        everyone = self.invited.profile
        return self.invited if self.data.answered is everyone else State(self.group, self.data.answered, everyone)

    @cached_property
    def predictions(self) -> Profile | None:
        """A model's predicted ballots, with the rows and columns of `invited`."""
        if not self.predicted_ballots:
            return None
        return self.group.profile(self.predicted_ballots).with_mass(self.poll.mass)

    @cached_property
    def numbers(self) -> list[int]:
        """The number of the statement in each column."""
        return list(self.group.statements)


def load_snapshot(context: Context, poll: PollRow) -> PollSnapshot:
    """Load the answers that a poll stands on.

    This is slow for a large group, so serving a question or taking an answer never waits for it.
    """
    cache = context.caches.of(PollSnapshot, 2)
    with context.db.read() as tx:
        row = find_deliberation(tx, poll.deliberation)
        # Stances and mended typos are not evidence, but the snapshot holds them.
        besides = (tx.stances.last_number(row.id), tx.transcript.last_of(row.id, evidence.MENDED_EVENT))
        version = (poll.id, evidence.version_of(row), besides)
        if kept := cache.get(poll.deliberation, version):
            return kept
        group = Group.load(tx, poll.deliberation, poll.round)
        personas = {number for number, voter in group.voters.items() if voter.persona}
        answers = evidence.without_predictions(tx, group.scope, group.voters.keys(), personas)
        predictions = evidence.predictions(tx, group.scope, group.voters.keys())
        history = [each for each in tx.poll_questions.answered_or_skipped(poll.id) if each.voter in group.voters]
    invited = group.profile(answers).with_mass(poll.mass)
    snapshot = PollSnapshot(poll, State(group, invited, invited), history, predictions)
    return cache.put(poll.deliberation, snapshot, version)
