"""A round's result: describing it, and keeping it."""

from typing import Any

from vetocore.core.errors import clip
from vetocore.core.exact import shares
from vetocore.core.scores import ScoredStatement, best_first, caveats, percent
from vetocore.core.selection import guarantee, majority_pick
from vetocore.deliberation.context import Desk, Result
from vetocore.deliberation.next_step import AFTER_A_WINNER
from vetocore.deliberation.round.state import State
from vetocore.store.transaction import Transaction

FEW_IDS = 12
_KEPT = ("winner", "rule", "seed", "guarantee", "covers", "simulated", "change", "majority_pick", "mass")


def brief(statement: ScoredStatement, length: int) -> Result:
    """A statement beside the main result. Its text is cut short only when very long."""
    return {**statement.figures(), "text": clip(statement.text, length)}


def describe(desk: Desk, state: State, winner: int, rule: str, seed: int, tied: list[int], notes: list[str]) -> Result:
    profile, scores, group = state.profile, state.scores, state.group
    others = [statement for statement in best_first(scores) if statement.index != winner]
    result: Result = {
        "deliberation_id": f"d{group.id}",
        "round": group.round,
        "winner": scores[winner].to_dict(FEW_IDS),
        "tied": [profile.ids[j] for j in tied],
        "rule": rule,
        "seed": seed,
        "guarantee": guarantee(scores[winner], profile.mass_kind),
        **state.about,
        "runners_up": [brief(statement, 700) for statement in others[:3]],
    }
    if (pick := majority_pick(profile, seed)) is not None:
        result["majority_pick"] = scores[pick].to_dict(FEW_IDS) | {
            "text": clip(scores[pick].text, 2000),
            "rule": "schulze",
        }
    with desk.db.read() as tx:
        before = tx.one("rounds", deliberation=group.id, number=group.round - 1)
    if before:
        result["change"] = _change(state, winner, before["result"]["winner"]["id"])
    return result | {"notes": [*filter(None, notes), *caveats(profile, scores)], "next_step": AFTER_A_WINNER}


def who_won(winner: str, previous: str) -> str:
    return "The previous winner won again." if winner == previous else "A new statement won."


def _change(state: State, winner: int, previous: str) -> str:
    profile = state.profile
    news = who_won(profile.ids[winner], previous)
    if previous == profile.ids[winner] or previous not in profile.ids:
        return news
    old = profile.ids.index(previous)
    above, below = (
        float(shares(profile.whole_weights)[table[:, winner]].sum().round(12)) for table in profile.compare(old)
    )
    return (
        f"{news} "
        f"{percent(above)} of the group prefer it to the previous winner, and {percent(below)} prefer "
        f"that one, whose critical ε is now {'at most ' * (not profile.complete)}{state.scores[old].epsilon:.4g}."
    )


def record(
    tx: Transaction, deliberation: int, round_: int, revision: int, result: Result, run: int | None = None
) -> None:
    """Make this the round's result, unless the round is over or has a result for a newer group."""
    kept: dict[str, Any] = {key: result[key] for key in _KEPT if key in result} | {"revision": revision}
    key = {"deliberation": deliberation, "number": round_}
    standing = (tx.one("rounds", **key) or {}).get("result", {"revision": revision})
    if (
        tx.count("deliberations", id=deliberation, round=round_)
        and standing != kept
        and standing["revision"] <= revision
    ):
        tx.put("rounds", key, run=run, result=kept)
        tx.log(deliberation, "winner", run, round=round_, statement_id=kept["winner"]["id"], rule=kept["rule"])


def announce(desk: Desk, state: State, result: Result, preview: bool = False) -> Result:
    if preview:
        return result | {"next_step": "This was a preview. Call again without it to make this the round's winner."}
    with desk.db.write() as tx:
        record(tx, state.group.id, state.group.round, state.group.row["revision"], result)
    return result
