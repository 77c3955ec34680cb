"""Scoring new texts on the agent's own guess of where each voter would place them. Nothing is stored."""

from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import Field, with_config
from typing_extensions import TypedDict

from vetocore.core import limits
from vetocore.core.epsilon import critical_epsilon
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.estimate import estimate
from vetocore.core.estimate.votes import has_votes
from vetocore.core.figures import ScoredDict
from vetocore.core.newcomers import with_newcomer
from vetocore.core.profile import Profile
from vetocore.core.tallies import support
from vetocore.deliberation.choosing.choice import FEW_IDS
from vetocore.deliberation.round.state import State
from vetocore.formats.validation import STRICT, Count, Many, Ref, at_most
from vetocore.results.overview import LOOKS_UNBLOCKED
from vetocore.results.scores import score
from vetocore.wording.text import whole_percent
from vetocore.wording.translator import translator

COMPLETIONS = 4
GUESSED = "Where voters would place the new text is the agent's guess, not anyone's answer."


@with_config(STRICT)
class Guess(TypedDict):
    voter_id: Ref
    places: Annotated[
        Many[Count], at_most(limits.TRIED_TEXTS), Field(description="For each text; 1 is above every listed statement")
    ]


class WhatIf(TypedDict):
    summary: str
    what_if: bool
    statements: list[ScoredDict]
    covers: str
    simulated: bool
    method: str
    notes: list[str]
    next_step: str


def what_if(state: State, texts: list[str], guesses: list[Guess]) -> WhatIf:
    profile = state.profile
    by_row = _by_row(state, len(texts), guesses)
    unranked = [row for row in by_row if profile.ranks[row].min() < 0]
    completions = []
    if unranked:
        completions = list(islice(estimate(profile, state.group.row.seed).tastes.completions(), COMPLETIONS))
    statements, sentences = [], []
    for k, text in enumerate(texts):
        positions = [by_row[row][k] - 1 if row in by_row else None for row in range(len(profile.ranks))]
        extended = with_newcomer(profile, text, positions, f"n{k + 1}")
        shown = score(extended, [profile.statement_count], estimates=False)[0].to_dict(FEW_IDS)
        if completions:
            shown["epsilon_estimate"], shown["support_estimate"] = _estimated(completions, text, positions)
        statements.append(shown)
        sentences.append(_sentence(shown, everyone=len(by_row) == len(profile.ranks)))
    notes = []
    if missing := len(profile.ranks) - len(by_row):
        notes.append(f"There is no guess for {plural(missing, 'voter')}, so ε is given as bounds.")
    if has_votes(profile):
        sentences.append(translator()("claim_votes"))
    if unranked:
        notes.append(
            f"{plural(len(unranked), 'voter')} did not rank every statement, so a guess cannot narrow the bounds for "
            "them. The estimates fill in their rankings, and cover only the voters with a guess."
        )
    return {
        "summary": " ".join(["This is a what-if, on a guess of where people would place new wording.", *sentences]),
        "what_if": True,
        "statements": statements,
        "covers": f"{state.about['covers']} {GUESSED}",
        "simulated": True,
        "method": "guess",
        "notes": notes,
        "next_step": "Nothing was stored. To find out for real, call add_statements and ask the voters.",
    }


def _by_row(state: State, texts: int, guesses: list[Guess]) -> dict[int, list[int]]:
    row_of, last = {voter: row for row, voter in enumerate(state.voters)}, state.profile.statement_count + 1
    by_row: dict[int, list[int]] = {}
    for guess in guesses:
        voter, places = state.group.voter(guess["voter_id"]), guess["places"]
        if len(places) != texts or max(places) > last:
            raise VetocoreError(
                f"Give v{voter} {plural(texts, 'place')}, one for each text, from 1 (first) to {last} (last)."
            )
        if row_of[voter] in by_row:
            raise VetocoreError(f"v{voter} has two guesses in this call. Send one, with a place for each text.")
        by_row[row_of[voter]] = places
    return by_row


def _estimated(completions: list[Profile], text: str, positions: list[int | None]) -> tuple[float, float]:
    rows = [row for row, position in enumerate(positions) if position is not None]
    extended = [with_newcomer(each, text, positions).subset(voters=rows) for each in completions]
    epsilon = np.mean([float(critical_epsilon(each, "new")) for each in extended])
    return round(float(epsilon), 3), round(float(np.mean([support(each)[-1] for each in extended])), 3)


def _sentence(scored: ScoredDict, everyone: bool) -> str:
    text = translator().format("{:brief}", scored["text"])
    if not scored["epsilon"]:
        verdict = f"no part of the group could block {text}"
    elif scored["epsilon_min"]:
        verdict = f"part of the group could block {text}"
    elif everyone and "epsilon_estimate" in scored:
        likely = "no part" if scored["epsilon_estimate"] < LOOKS_UNBLOCKED else "part"
        verdict = f"probably {likely} of the group could block {text}"
    else:
        verdict = f"it would still be open whether part of the group could block {text}"
    if not everyone:
        return f"If the guess is right, {verdict}."
    place = whole_percent(scored.get("support_estimate", scored["support"]))
    return f"If the guess is right, {verdict}, and its average place would be {place}."
