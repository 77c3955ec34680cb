"""The answers that a poll stands on, and the predictions that may steer it."""

from dataclasses import dataclass
from functools import cached_property

from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.selection import decide
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.evidence import Preferences
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.state import State
from vetocore.store.tables.polls import PollRow


@dataclass
class PollSnapshot:
    """`invited` has a row for every voter. It holds no prediction, so a proof may rest on it."""

    poll: PollRow
    invited: State
    predicted_ballots: dict[int, Preferences]

    @property
    def group(self) -> Group:
        return self.invited.group

    @cached_property
    def rows(self) -> list[int]:
        """The rows of those who have answered."""
        return [row for row, count in enumerate(self.invited.profile.answer_counts) if count]

    @cached_property
    def answered(self) -> State:
        """Those who have answered, or everyone while nobody with any weight has."""
        profile = self.invited.profile
        if len(self.rows) == len(profile.ranks) or not any(profile.weights[row] for row in self.rows):
            return self.invited
        return State(self.group, profile.subset(voters=self.rows))

    @cached_property
    def predictions(self) -> Profile | None:
        """With the rows and columns of `invited`."""
        if not self.predicted_ballots:
            return None
        return self.group.profile(self.predicted_ballots).with_mass(self.poll.mass)

    @cached_property
    def numbers(self) -> list[int]:
        """The number of the statement in each column."""
        return list(self.group.statements)

    def best(self, profile: Profile, insist: bool = False) -> int:
        """The position that a veto rule chooses. Unless told to `insist`, raises `NoWinnerYet` on too few answers."""
        return decide(profile, get_rule(DEFAULT_RULE), self.poll.seed, insist=insist)[0]


def load_snapshot(context: Context, poll: PollRow) -> PollSnapshot:
    """Load the answers that a poll stands on.

    This is slow for a large group, so serving a question or taking an answer never waits for it.
    """
    cache = context.caches.of(PollSnapshot, 2)
    with context.db.read() as tx:
        version = (poll.id, evidence.version_of(find_deliberation(tx, poll.deliberation)))
        if kept := cache.get(poll.deliberation, version):
            return kept
        group = Group.load(tx, poll.deliberation, poll.round)
        personas = {number for number, voter in group.voters.items() if voter.persona}
        answers = evidence.without_predictions(tx, group.scope, group.voters.keys(), personas)
        predictions = evidence.predictions(tx, group.scope, group.voters.keys())
    snapshot = PollSnapshot(poll, State(group, group.profile(answers)).with_mass(poll.mass), predictions)
    return cache.put(poll.deliberation, snapshot, version)
