"""A model standing in for many voters at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vetocore.core.newcomers import with_newcomer
from vetocore.core.profile import Profile
from vetocore.core.seeds import child_seed
from vetocore.llm.ranker import Insertion, Method, StandIn, VoterRanking
from vetocore.llm.session import NoAnswer, Session
from vetocore.results.scores import ScoredStatement, score


@dataclass(frozen=True)
class Crowd:
    """Simulates a group's rankings. `voices` describes each voter whom the model stands in for, by row or number."""

    session: Session
    topic: str
    voices: Mapping[int, dict[str, str]]
    seed: int

    def stand_in(self, voter: int) -> StandIn:
        return StandIn(self.session, self.topic, self.voices[voter], child_seed(self.seed, "voter", voter))

    async def profile(
        self, rows: int, texts: Sequence[str], method: Method = "iterative"
    ) -> tuple[Profile, list[VoterRanking]]:
        """The voters' rankings. A row that the model could not answer for stays unanswered."""
        results = await self.session.each(self.voices, lambda row: self.stand_in(row).rank(texts, method))
        table = np.full((rows, len(texts)), np.nan, np.float32)
        rankings = []
        for row, result in zip(self.voices, results, strict=True):
            if isinstance(result, VoterRanking):
                rankings.append(result)
                for place, tier in enumerate(result.tiers):
                    table[row, tier] = place
        if not rankings:
            raise NoAnswer(f"No voter gave a valid answer. {results[0]}")
        profile = Profile.from_ranks(table, texts=texts, source="model")
        return replace(profile, topic=self.topic), rankings

    async def positions(self, profile: Profile, texts: Sequence[str], method: Insertion) -> list[list[int | None]]:
        """For each new text and each row, how many statements that voter ranks above it, or None for no answer.

        Voters need a full ranking to insert into.
        """
        rows = [row for row in self.voices if profile.ranks[row].min() >= 0]

        async def place(row: int) -> list[int]:
            ranked = [profile.texts[j] for j in np.argsort(profile.ranks[row], kind="stable")]
            return await self.stand_in(row).insert(ranked, texts, method)

        results = await self.session.each(rows, place)
        placed = {row: result for row, result in zip(rows, results, strict=True) if isinstance(result, list)}
        if not placed:
            cause = results[0] if results else "No voter has both a full ranking and a persona or opinion."
            raise NoAnswer(f"The new statement could not be placed. {cause}")
        return [
            [placed[row][k] if row in placed else None for row in range(len(profile.ranks))] for k in range(len(texts))
        ]

    async def newcomers(
        self, profile: Profile, texts: Sequence[str], method: Insertion
    ) -> list[tuple[ScoredStatement, Profile]]:
        """Score new texts at mass 0, each with the profile that includes it."""
        scored = []
        for k, positions in enumerate(await self.positions(profile, texts, method)):
            extended = with_newcomer(profile, texts[k], positions, f"n{k + 1}")
            (newcomer,) = score(extended, [profile.statement_count], estimates=False)
            scored.append((newcomer, extended))
        return scored
