"""Scored statements: critical ε with the objection that proves it, and whom the result covers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

import numpy as np

from vetocore.core.acceptance import accepting_shares
from vetocore.core.cancelling import stoppable
from vetocore.core.coverage import coverage_of, mostly_unlisted
from vetocore.core.epsilon import blocks
from vetocore.core.errors import clip, plural, some
from vetocore.core.estimate.figures import Estimated, estimated
from vetocore.core.estimate.judgements import centres_on_one
from vetocore.core.figures import Figures, ObjectionDict, ScoredDict
from vetocore.core.network import Block
from vetocore.core.notebook import html_table
from vetocore.core.notices import Notice, notice
from vetocore.core.profile import Profile
from vetocore.core.tallies import support
from vetocore.wording.claims import objection_sentence
from vetocore.wording.coverage import covers
from vetocore.wording.reply import with_sentences
from vetocore.wording.translator import translator


def _unpack(bits: bytes) -> list[int]:
    return list(np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8))).tolist())


@dataclass(frozen=True, repr=False)
class Objection:
    """A coalition, and the statements that all its members prefer to the one scored.

    One that is not `certain` counts missing answers against the statement.
    """

    _profile: Profile
    _block: Block
    certain: bool

    def __repr__(self) -> str:
        return f"<Objection: {self.sentence}>"

    @property
    def margin(self) -> Fraction:
        """By how much it blocks, exactly: the ε that it proves."""
        return self._block.epsilon

    @property
    def voters(self) -> list[int]:
        return _unpack(self._block.rows)

    @property
    def statements(self) -> list[int]:
        return _unpack(self._block.columns)

    @property
    def voter_ids(self) -> list[str]:
        return [self._profile.voter_ids[i] for i in self.voters]

    @property
    def statement_ids(self) -> list[str]:
        return [self._profile.ids[j] for j in self.statements]

    @property
    def voter_count(self) -> int:
        return sum(self._profile.counts[i] for i in self.voters)

    @cached_property
    def voter_share(self) -> float:
        weights = self._profile.whole_weights
        return sum(weights[i] for i in self.voters) / sum(weights)

    @cached_property
    def statement_share(self) -> float:
        mass = self._profile.whole_mass
        return sum(mass[j] for j in self.statements) / sum(mass)

    @property
    def sentence(self) -> str:
        """The objection in English."""
        return objection_sentence(self._facts(0))

    def to_dict(self, most: int | None = None) -> ObjectionDict:
        """As JSON. `most` cuts the two lists of ids short; the counts stay whole."""
        facts = self._facts(most)
        facts["sentence"] = objection_sentence(facts)
        return facts

    def _facts(self, most: int | None) -> ObjectionDict:
        voters, statements = self.voter_ids, self.statement_ids
        facts: ObjectionDict = {
            "certain": self.certain,
            "voter_share": self.voter_share,
            "statement_share": self.statement_share,
            "voter_count": self.voter_count,
            "statement_count": len(statements),
            "voter_ids": voters[:most],
            "statement_ids": statements[:most],
        }
        if most is not None and max(len(voters), len(statements)) > most:
            facts["ids_cut_short"] = True
        if not self._profile.equal_voters:
            facts["by_weight"] = True
        if max(self._profile.whole_mass) > 1:
            facts["by_mass"] = True
        return facts


@dataclass(frozen=True)
class ScoredStatement:
    """A statement with its critical ε, and its `support`: its average place from 0 to 1.

    `epsilon` is the upper bound where answers are missing, and `epsilon_min` the lower. `objection` proves `epsilon`.
    Where the bounds differ, `certain_objection` proves `epsilon_min`. `acceptance` is the share who accept it, of those
    who said, or None.

    The estimates, their 90% interval and the counts of people behind them are None on complete ballots. `agree` and
    `disagree` also need a scale that says so. `standing` is the key that `best_first` sorts by.
    """

    id: str
    text: str
    index: int
    epsilon: float
    epsilon_min: float
    support: float
    objection: Objection | None = field(compare=False)
    certain_objection: Objection | None = field(compare=False)
    epsilon_estimate: float | None = field(default=None, compare=False)
    epsilon_interval: tuple[float, float] | None = field(default=None, compare=False)
    support_estimate: float | None = field(default=None, compare=False)
    seen: int | None = field(default=None, compare=False)
    agree: int | None = field(default=None, compare=False)
    disagree: int | None = field(default=None, compare=False)
    standing: tuple[int, float] | None = field(default=None, compare=False, repr=False)
    acceptance: float | None = field(default=None, compare=False)

    def figures(self) -> Figures:
        """As JSON, without its objections."""
        figures: Figures = {
            "id": self.id,
            "text": self.text,
            "epsilon": self.epsilon,
            "epsilon_min": self.epsilon_min,
            "support": self.support,
        }
        if self.acceptance is not None:
            figures["acceptance"] = self.acceptance
        if self.epsilon_estimate is not None:
            figures["epsilon_estimate"] = self.epsilon_estimate
        if self.epsilon_interval is not None:
            figures["epsilon_interval"] = list(self.epsilon_interval)
        if self.support_estimate is not None:
            figures["support_estimate"] = self.support_estimate
        if self.seen is not None:
            figures["seen"] = self.seen
        if self.agree is not None and self.disagree is not None:
            figures["agree"], figures["disagree"] = self.agree, self.disagree
        return figures

    def to_dict(self, most: int | None = None) -> ScoredDict:
        """As JSON, with its objections. `most` cuts their lists of ids short."""
        return with_sentences(facts_of(self, most))

    @property
    def proved_objection(self) -> Objection | None:
        """The objection that the answers prove, if there is one."""
        return next((each for each in (self.certain_objection, self.objection) if each and each.certain), None)


def facts_of(statement: ScoredStatement, most: int | None) -> ScoredDict:
    """A scored statement as it is stored: as JSON, but without sentences."""
    facts = cast(ScoredDict, statement.figures())
    if statement.objection:
        facts["objection"] = statement.objection._facts(most)
    if statement.certain_objection:
        facts["certain_objection"] = statement.certain_objection._facts(most)
    return facts


def brief(statement: ScoredStatement, length: int) -> Figures:
    """A statement beside the main result, with its text cut to this length."""
    figures = statement.figures()
    figures["text"] = clip(statement.text, length)
    return figures


def score(
    profile: Profile, statements: Iterable[int | str] | None = None, *, seed: int = 0, estimates: bool = True
) -> list[ScoredStatement]:
    """Give statements their critical ε, with the objection that proves it.

    Args:
        profile: The voters' preferences.
        statements: Ids, texts or positions. By default all, in order.
        seed: The seed of the estimates that are added where answers are missing.
        estimates: False saves the time that those take.

    Returns:
        One scored statement for each that was asked for.
    """
    statements = [statements] if isinstance(statements, str | int) else statements
    targets = list(range(profile.statement_count)) if statements is None else [profile.position(s) for s in statements]
    upper = dict(zip(targets, blocks(profile, targets), strict=True))
    unsure = [] if profile.complete else [j for j in upper if upper[j].epsilon]
    lower = upper | dict(zip(unsure, blocks(profile, unsure, "lower"), strict=True))
    supports = support(profile).tolist()
    accepting = accepting_shares(profile)
    scored = ScoreList()
    for j in stoppable(targets):
        high, low = upper[j], lower[j]
        settled = high is low or high.epsilon == low.epsilon
        most = high.epsilon.numerator / high.epsilon.denominator  # float() takes four times as long.
        least = most if settled else float(low.epsilon)
        guessed: Estimated = {}
        if estimates and not profile.complete:
            guessed = estimated(profile, seed, j, least, most, supports[j])
        scored.append(
            ScoredStatement(
                profile.ids[j],
                profile.texts[j],
                j,
                most,
                least,
                supports[j],
                Objection(profile, low if settled else high, settled) if high.rows else None,
                Objection(profile, low, True) if low.rows and not settled else None,
                acceptance=accepting.get(j),
                **guessed,
            )
        )
    return scored


def with_acceptance_in(everyone: Profile | None, scored: list[ScoredStatement]) -> list[ScoredStatement]:
    """Scores among those who answered a poll, in which the others count too if they said what they can live with."""
    if everyone is None or everyone.stances is None:
        return scored
    accepting = accepting_shares(everyone)
    return ScoreList(replace(each, acceptance=accepting.get(each.index)) for each in scored)


def best_first(scored: Iterable[ScoredStatement]) -> list[ScoredStatement]:
    """By ε and then support or, where there are estimates, in the order that a veto rule would choose."""
    return sorted(scored, key=lambda statement: statement.standing or (statement.epsilon, -statement.support))


def coverage(profile: Profile) -> str:
    """Whom and which statements a result on this profile covers, and who gave the preferences, in English."""
    return covers(translator(), coverage_of(profile))


def caveats(profile: Profile, scored: Sequence[ScoredStatement] = (), anonymous: bool = False) -> list[Notice]:
    """What limits a result on this profile. Pass all its scores to learn whether they separate the statements."""
    notes = []
    if not profile.complete:
        notes.append(notice("note_bounds"))
        if len(scored) == profile.statement_count:
            highest_low, lowest_high = max(s.epsilon_min for s in scored), min(s.epsilon for s in scored)
            if lowest_high and highest_low <= lowest_high:
                notes.append(notice("note_inseparable"))
        if centres_on_one(profile):
            notes.append(notice("note_centred"))
    if mostly_unlisted(profile):
        notes.append(notice("note_unlisted"))
    if cycles := profile.contradictions:
        named = some((f"{voter} ({some(ids, 5)})" for voter, ids in cycles), 5)
        notes.append(
            notice("note_cycles_of", voters=len(dict(cycles))) if anonymous else notice("note_cycles", who=named)
        )
    return notes


def statements_html(statements: Sequence[ScoredStatement], notes: Iterable[str] = ()) -> str:
    """A row for each statement. Where answers are missing, ε is given by its bounds, with any estimate beside it."""
    estimated = any(statement.epsilon_estimate is not None for statement in statements)
    rows: list[Sequence[object]] = [["Id", "Statement", "Critical ε", "Estimated ε" if estimated else "Average place"]]
    for statement in statements:
        epsilon = f"{statement.epsilon:.4f}"
        if statement.epsilon_min < statement.epsilon:
            epsilon = f"{statement.epsilon_min:.4f} to {epsilon}"
        last = f"{statement.support:.0%}"
        if estimated:
            last = "" if statement.epsilon_estimate is None else f"{statement.epsilon_estimate:.4f}"
        rows.append([statement.id, statement.text, epsilon, last])
    return html_table(rows, notes)


class ScoreList(list[ScoredStatement]):
    """A plain list of scored statements, but that a notebook shows it as a table."""

    def _repr_html_(self) -> str:
        return statements_html(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"<A list of {plural(len(self), 'scored statement')}>")
