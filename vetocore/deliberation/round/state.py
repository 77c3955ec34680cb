"""A round's evidence as a profile, with its scores."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TypedDict

from vetocore.core.coverage import Coverage, Provenance, coverage_of
from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group
from vetocore.results.scores import ScoredStatement, score, with_acceptance_in
from vetocore.wording.advice import advice
from vetocore.wording.coverage import covers
from vetocore.wording.translator import translator


class CoverageDict(TypedDict):
    """Whom a result covers, and who gave the preferences."""

    covers: str
    simulated: bool
    sources: dict[str, int]


@dataclass
class State:
    """A group and its profile. For a poll, that holds those who answered, and `invited` holds everyone."""

    group: Group
    profile: Profile
    invited: Profile | None = None
    _scores: dict[int, list[ScoredStatement]] = field(default_factory=dict)

    @property
    def scores(self) -> list[ScoredStatement]:
        return self.scores_for(self.group.row.seed)

    def scores_for(self, seed: int) -> list[ScoredStatement]:
        """The seed matters only to estimates."""
        seed = 0 if self.profile.complete else seed
        if seed not in self._scores:
            self._scores = {seed: with_acceptance_in(self.invited, score(self.profile, seed=seed))}
        return self._scores[seed]

    @cached_property
    def voters(self) -> list[int]:
        """The number of the voter in each row."""
        return [int(id_[1:]) for id_ in self.profile.voter_ids]

    @cached_property
    def provenance(self) -> Provenance:
        sources = zip(self.voters, self.profile.sources, strict=True)
        made_up = {number for number, source in sources if source != "person"}
        return self.group.provenance(in_person=self.group.voters.keys() - made_up)

    @cached_property
    def coverage(self) -> Coverage:
        return coverage_of(self.profile, self.provenance, self.invited.voter_count if self.invited else 0)

    @property
    def about(self) -> CoverageDict:
        """Whom it covers, as a tool's reply says it."""
        covered = self.coverage
        return {
            "covers": covers(translator(), covered),
            "simulated": covered.simulated,
            "sources": dict(covered.sources),
        }

    def position(self, ref: str) -> int:
        return self.profile.ids.index(f"s{self.group.statement(ref)}")

    def with_mass(self, mass: str) -> "State":
        return self if mass == "given" else State(self.group, self.profile.with_mass(mass))

    def require_answers(self) -> "State":
        if not any(self.profile.answer_counts) and self.profile.statement_count > 1:
            if self.profile.stances is not None and self.profile.stances.any():
                only = f"People in d{self.group.id} have said only what they can live with, which gives no order."
                raise VetocoreError(f"{only} {advice('verdict_or_order')}")
            nobody = f"Nobody in d{self.group.id} has given preferences in this round."
            raise VetocoreError(f"{nobody} {advice('collect_answers')}")
        return self


def load_state(context: Context, ref: str | int, round_: int | None = None) -> State:
    """Load a round's answers, by default the current round's. It is cached, so paging through scores is cheap."""
    cache = context.caches.of(State, 2)
    with context.db.read() as tx:
        row = find_deliberation(tx, ref)
        # Opinions are not evidence, but the state holds them. Each one lengthens the transcript.
        version = (round_, evidence.version_of(row), tx.transcript.last_number(row.id))
        if kept := cache.get(row.id, version):
            return kept
        group = Group.load(tx, row.id, round_)
        preferences = evidence.preferences(tx, group.scope)
    return cache.put(row.id, State(group, group.profile(preferences)), version)


def announced_mass(context: Context, group: Group) -> str:
    """The kind of mass that the round's winner was chosen with."""
    with context.db.read() as tx:
        result = tx.rounds.find(group.id, group.round)
    return result.result.get("mass", "given") if result else "given"
