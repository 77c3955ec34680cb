"""Who prefers what."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vetocore.core import frames, limits, notebook
from vetocore.core.bitsets import to_masks
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, unknown
from vetocore.core.exact import Exact, Number, exact_all, whole
from vetocore.core.mass import Author, MassKind, shared_by_authors, utility_mixture
from vetocore.core.orders import PartialOrder, close
from vetocore.core.rank_tables import UNKNOWN as UNKNOWN
from vetocore.core.rank_tables import ColumnIndex, checked_table, to_ranks
from vetocore.core.rank_tables import Ranks as Ranks

Numbers = Iterable[Number] | None
Unlisted = Literal["last", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """Voters' preferences over statements. Build one with a `from_` method or `read_profile`.

    `ranks[i, j]` counts the statements that row `i` puts strictly above `j`, or is -1 where it gave no answer.
    A row stands for `counts[i]` voters, and `weights[i]` is their weight together. Rows that answered in pairs
    are in `orders` instead. `sources[i]` says who gave a row: person, agent, model or unstated.
    `reading` says how a file was read. `mass_kind` names the kind of mass that replaced the given one, if any.
    `authors` holds who proposed each statement, and is empty if none has a proposer.
    `merged_texts` holds the texts that were merged into each statement, and is empty if none was.
    `stances[i, j]` is 1 where row `i` said that it can live with `j`, -1 where it said that it cannot, and otherwise 0.
    `out_of_five` says that the `ratings` are known to be on a scale of 1 to 5, whichever of them were used.
    """

    ranks: Ranks
    weights: tuple[Exact, ...]
    mass: tuple[Exact, ...]
    ids: tuple[str, ...]
    texts: tuple[str, ...]
    voter_ids: tuple[str, ...]
    counts: tuple[int, ...]
    sources: tuple[str, ...]
    orders: Mapping[int, PartialOrder] = field(default_factory=dict)
    topic: str = ""
    names: tuple[str, ...] = ()
    reading: tuple[str, ...] = ()
    ratings: NDArray[np.float64] | None = None
    mass_kind: str = "given"
    authors: tuple[tuple[Author, ...], ...] = ()
    merged_texts: tuple[tuple[str, ...], ...] = ()
    stances: NDArray[np.int8] | None = None
    out_of_five: bool = False

    def __post_init__(self) -> None:
        rows, columns = self.ranks.shape
        for name, size, per in (("weights", rows, "voter"), ("mass", columns, "statement")):
            values = getattr(self, name)
            if len(values) != size:
                raise VetocoreError(f"`{name}` has {len(values)} values. Give one per {per}: {size}.")
            if not any(values):
                raise VetocoreError(f"`{name}` is 0 for every {per}. Give at least one a value above 0.")
        if len(self.texts) != columns:
            raise VetocoreError(f"`texts` has {len(self.texts)} values. Give one per statement: {columns}.")
        self.ranks.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Profile of {self.voter_count} voters and {self.statement_count} statements>"

    def _repr_html_(self) -> str:
        return notebook.profile_html(self)

    @classmethod
    def from_ranks(
        cls,
        ranks: ArrayLike,
        weights: Numbers = None,
        mass: Numbers = None,
        *,
        texts: Iterable[str] | None = None,
        source: str = "unstated",
    ) -> Profile:
        """From a voters x statements table: lower is better, equal is a tie, NaN or None is no answer.

        A DataFrame's column labels become the statements' texts, and its index the voters' names.
        """
        if source not in (sources := ("person", "agent", "model", "unstated")):
            raise unknown("source", source, sources)
        places = to_ranks(checked_table(ranks, "ranks"))
        rows, columns = places.shape
        ids = tuple(f"s{j + 1}" for j in range(columns))
        headings = frames.all_labels(ranks, "columns")
        given_texts = () if texts is None else tuple(frames.aligned(texts, "texts", headings))
        weights = frames.aligned(weights, "weights", frames.all_labels(ranks, "index"))
        mass = frames.aligned(mass, "mass", headings, given_texts)
        return cls(
            places,
            (1,) * rows if weights is None else exact_all(weights, "A weight"),
            (1,) * columns if mass is None else exact_all(mass, "A mass"),
            ids,
            (frames.labels(ranks, "columns") or ids) if texts is None else given_texts,
            tuple(f"v{i + 1}" for i in range(rows)),
            (1,) * rows,
            (source,) * rows,
            names=frames.labels(ranks, "index"),
        )

    @classmethod
    def from_ratings(
        cls,
        ratings: ArrayLike,
        weights: Numbers = None,
        mass: Numbers | Literal["utility"] = None,
        *,
        texts: Iterable[str] | None = None,
        source: str = "unstated",
    ) -> Profile:
        """From ratings, where higher is better. `mass="utility"` is the paper's mixture of voters' utilities."""
        table = checked_table(ratings, "ratings").astype(float)
        ranks = frames.labelled_like(ratings, -table)
        profile = replace(cls.from_ranks(ranks, weights, texts=texts, source=source), ratings=table)
        if mass is None:
            return profile
        given_texts = () if texts is None else profile.texts
        return profile.with_mass(frames.aligned(mass, "mass", frames.all_labels(ratings, "columns"), given_texts))

    @classmethod
    def from_rankings(
        cls,
        rankings: Iterable[Iterable[Any]],
        statements: Sequence[Hashable],
        weights: Numbers = None,
        mass: Numbers = None,
        *,
        unlisted: Unlisted = "last",
        source: str = "unstated",
    ) -> Profile:
        """From one list per voter, best first. An inner list or set is a tie. Lists may stop early (top-k)."""
        if unlisted not in ("last", "unknown"):
            raise unknown("value of `unlisted`", unlisted, ["last", "unknown"])
        column, ballots = ColumnIndex(statements), list(rankings)
        limits.check_size(len(ballots), len(column))
        table = np.full((len(ballots), len(column)), len(column) if unlisted == "last" else np.nan, np.float32)
        for row, ballot in stoppable(enumerate(ballots)):
            if isinstance(ballot, Mapping | set):
                raise VetocoreError(
                    f"Give voter {row + 1}'s ranking as a list, best first. For scores, use from_ratings."
                )
            tiers = [tier if isinstance(tier, list | tuple | set | frozenset) else [tier] for tier in ballot]
            places: dict[int, int] = {}
            for place, tier in enumerate(filter(None, tiers)):
                for name in tier:
                    if column[name] in places:
                        raise VetocoreError(f"Voter {row + 1} ranks '{clip(name)}' twice. List it once.")
                    places[column[name]] = place
            table[row, list(places)] = list(places.values())
        return cls.from_ranks(table, weights, mass, texts=map(str, statements), source=source)

    @classmethod
    def from_pairs(
        cls,
        pairs: Iterable[Iterable[tuple[Hashable, Hashable]]],
        statements: Sequence[Hashable],
        weights: Numbers = None,
        mass: Numbers = None,
        *,
        source: str = "unstated",
    ) -> Profile:
        """From one list of (better, worse) answers per voter. See `contradictions` for answers that form a cycle."""
        column, ballots = ColumnIndex(statements), [list(ballot) for ballot in pairs]
        if any(not isinstance(pair, tuple | list) or len(pair) != 2 for ballot in ballots for pair in ballot):
            raise VetocoreError("Give `pairs` one list per voter, each of (better, worse) pairs.")
        limits.check_size(len(ballots), len(column))
        blank = np.full((len(ballots), len(column)), np.nan, np.float32)
        profile = cls.from_ranks(blank, weights, mass, texts=map(str, statements), source=source)
        orders = [close((column[a], column[b]) for a, b in ballot) for ballot in ballots]
        return profile.with_orders(dict(enumerate(orders)))

    @classmethod
    def from_rank_matrix(
        cls, preferences: Sequence[Sequence[Hashable]], alternatives: Sequence[Hashable] | None = None
    ) -> Profile:
        """From pvc-toolbox's layout, where `preferences[rank][voter]` names a statement."""
        if len({len(row) for row in preferences}) != 1:
            raise VetocoreError("Give `preferences` one row per rank, each with one entry per voter.")
        rankings = list(zip(*preferences, strict=True))
        if alternatives is None:
            alternatives = sorted(
                {name for ranking in rankings for name in ranking}, key=lambda x: (len(str(x)), str(x))
            )
        return cls.from_rankings(rankings, alternatives)

    def with_mass(self, mass: Iterable[Number] | str) -> Profile:
        """The same profile with this mass: a number per statement, or "given", "uniform", "utility" or "authors"."""
        if not isinstance(mass, str):
            in_order = frames.aligned(mass, "mass", self.texts, self.ids)
            return replace(self, mass=exact_all(in_order, "A mass"), mass_kind="given")
        if mass == "given" or (mass == "authors" and not any(self.authors)):
            return self
        if mass == "uniform":
            return replace(self, mass=(1,) * self.statement_count, mass_kind=mass)
        if mass == "utility":
            return replace(self, mass=exact_all(utility_mixture(self.ratings, self.weights), "A mass"), mass_kind=mass)
        if mass == "authors":
            return replace(self, mass=exact_all(shared_by_authors(self.mass, self.authors), "A mass"), mass_kind=mass)
        raise unknown("mass", mass, get_args(MassKind))

    def with_orders(self, orders: Mapping[int, PartialOrder]) -> Profile:
        """The same profile with these rows answered in pairs. An order that settles every pair becomes a ranking."""
        if not orders:
            return self
        ranks, partial, size = self.ranks.copy(), dict(self.orders), self.statement_count
        for row, order in stoppable(orders.items()):
            if order.settles(size):
                ranks[row] = [order.above.get(j, 0).bit_count() for j in range(size)]
                partial.pop(row, None)
            else:
                ranks[row] = UNKNOWN
                partial[row] = order
        return replace(self, ranks=ranks, orders=partial)

    def subset(self, voters: Sequence[int] | None = None, statements: Sequence[int | str] | None = None) -> Profile:
        """The chosen rows and columns, by position. They keep their ids."""
        rows = list(range(len(self.ranks)) if voters is None else voters)
        columns = list(range(self.statement_count) if statements is None else map(self.position, statements))
        if not (
            rows and columns and all(isinstance(row, int | np.integer) and 0 <= row < len(self.ranks) for row in rows)
        ):
            raise VetocoreError(f"A subset needs a statement, and voters' positions from 0 to {len(self.ranks) - 1}.")
        ranks = self.ranks[np.ix_(rows, columns)]
        by_row = {name: getattr(self, name) for name in ("weights", "voter_ids", "counts", "sources", "names")}
        by_column = {name: getattr(self, name) for name in ("mass", "ids", "texts", "authors", "merged_texts")}
        kept: dict[str, Any] = {name: tuple(values[i] for i in rows) for name, values in by_row.items() if values}
        kept |= {name: tuple(values[j] for j in columns) for name, values in by_column.items() if values}
        for name, table in (("ratings", self.ratings), ("stances", self.stances)):
            kept[name] = None if table is None else table[np.ix_(rows, columns)]
        part = replace(self, ranks=to_ranks(np.where(ranks < 0, np.float32("nan"), ranks)), orders={}, **kept)
        moved = {old: new for new, old in enumerate(columns)}
        orders = {new: self.orders[old].renumbered(moved) for new, old in enumerate(rows) if old in self.orders}
        return part.with_orders(orders)

    @property
    def voter_count(self) -> int:
        return sum(self.counts)

    @property
    def statement_count(self) -> int:
        return len(self.ids)

    @cached_property
    def complete(self) -> bool:
        """Whether every voter has compared every two statements."""
        return self.statement_count == 1 or bool(self.ranks.min() >= 0)

    @property
    def contradictions(self) -> list[tuple[str, list[str]]]:
        """Each voter whose pairwise answers form a cycle, with the statements on it."""
        return [
            (self.voter_ids[row], [self.ids[j] for j in cycle])
            for row, order in sorted(self.orders.items())
            for cycle in order.cycles
        ]

    @cached_property
    def answer_counts(self) -> list[int]:
        """On how many statements each row gave an answer."""
        answered = self.ranks >= 0
        for statement, rows in self.order_rows.items():
            answered[rows, statement] = True
        if self.ratings is not None:
            answered |= ~np.isnan(self.ratings)
        return list(np.count_nonzero(answered, axis=1).tolist())

    @cached_property
    def order_rows(self) -> dict[int, list[int]]:
        """For each statement, the rows in `orders` that name it."""
        rows: dict[int, list[int]] = {}
        for row, order in self.orders.items():
            for statement in order.above:
                rows.setdefault(statement, []).append(row)
        return rows

    @cached_property
    def memo(self) -> dict[str, Any]:
        """Costly results that other modules have worked out from this profile, which never changes."""
        return {}

    @cached_property
    def equal_voters(self) -> bool:
        return self.whole_weights == whole(self.counts)

    @cached_property
    def whole_weights(self) -> list[int]:
        return whole(self.weights)

    @cached_property
    def whole_mass(self) -> list[int]:
        return whole(self.mass)

    def merged_into(self, statement: int) -> tuple[str, ...]:
        """The texts of the statements that this one also stands for."""
        return self.merged_texts[statement] if self.merged_texts else ()

    def position(self, statement: int | str) -> int:
        """The column of a statement given by id, text or position."""
        if isinstance(statement, str):
            for labels in (self.ids, self.texts):
                if statement in labels:
                    return labels.index(statement)
            raise unknown("statement", statement, self.ids)
        if not isinstance(statement, int | np.integer) or not 0 <= statement < self.statement_count:
            raise VetocoreError(
                f"{clip(statement)} is not a statement. Give an id, or a position from 0 to {self.statement_count - 1}."
            )
        return int(statement)

    def compare(self, target: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Two voters x statements tables: known to be above the target, and known to be below it."""
        own = self.ranks[:, [target]]
        above, below = (self.ranks < own) & (self.ranks >= 0), (self.ranks > own) & (own >= 0)
        rows = self.order_rows.get(target, [])
        above[rows] = to_masks([self.orders[row].above[target] for row in rows], self.statement_count)
        below[rows] = to_masks([self.orders[row].below[target] for row in rows], self.statement_count)
        return above, below

    def known_against(
        self, target: int, among: NDArray[np.bool_] | None = None
    ) -> tuple[NDArray[np.intp], NDArray[np.bool_], NDArray[np.bool_]]:
        """The rows (of those marked `among`) that placed the target, and what each has above it and not above it."""
        ranked, paired = np.flatnonzero(self.ranks[:, target] >= 0), self.order_rows.get(target, [])
        if among is not None:
            ranked, paired = ranked[among[ranked]], [row for row in paired if among[row]]
        ranks, orders = self.ranks[ranked], [self.orders[row] for row in paired]
        own, size = ranks[:, [target]], self.statement_count
        above = [(ranks < own) & (ranks >= 0), to_masks([order.above[target] for order in orders], size)]
        not_above = [ranks >= own, to_masks([order.not_above(target) for order in orders], size)]
        return np.append(ranked, np.array(paired, np.intp)), np.vstack(above), np.vstack(not_above)


def require_profile(value: object) -> None:
    """A bare table of ranks is the likely mistake."""
    if not isinstance(value, Profile):
        raise VetocoreError("Give a Profile. Profile.from_ranks makes one from a table.")
