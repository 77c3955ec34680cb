"""Having the model write statements."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.core.seeds import child_seed
from vetocore.deliberation.choosing.explaining import Explainer
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import NewStatement, StatementsAdded, added_statements, insert_statements
from vetocore.deliberation.ids import voter_ids_of
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.jobs.starting import Launched, launch
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group, Voice, load_group
from vetocore.deliberation.simulation.languages import language_name
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Name, Ref
from vetocore.llm.failures import RAISE_THE_CONTEXT
from vetocore.llm.panel import LABEL
from vetocore.llm.writer import Distribution, Drawn, WriterInput, draw_cost, draw_statements
from vetocore.store.transaction import Transaction


class StatementsDrawn(StatementsAdded):
    method: str
    independent: bool
    missing: int


def default_method(group: Group) -> Distribution:
    if group.round > 1:
        return "revise"
    if any("opinion" in voice for voice in group.voices.values()):
        return "opinions"
    return "persona"


def make_brief(context: Context, group: Group, method: Distribution, statement_id: str | None = None) -> WriterInput:
    if method == "brief":
        return _for_the_least_content(context, group, statement_id)
    if method != "revise":
        return brief_of(group, method)
    with context.db.read() as tx:
        result = tx.rounds.latest(group.id)
        if not result:
            raise VetocoreError(
                "There is no winner to revise yet. Call select_statement first, or use another `method`."
            )
        critiques = [critique.text for critique in evidence.critiques(tx, result, group.voters).values()]
    return brief_of(group, method, result.result["winner"]["text"], critiques)


def _for_the_least_content(context: Context, group: Group, statement_id: str | None) -> WriterInput:
    """What explain_statement says, without names. It has no author: a voter's own view would pull against it."""
    explainer = Explainer(context, f"d{group.id}", statement_id)
    texts, found = explainer.state.profile.texts, explainer.discontent
    said = [explainer.words_of(member) for member in explainer.members]
    return WriterInput(
        group.row.topic,
        opinions=[words["opinion"].text for words in said if "opinion" in words],
        winner=texts[explainer.position],
        critiques=[words["critique"].text for words in said if "critique" in words],
        preferred=[texts[j] for j, _ in found.preferred],
    )


def brief_of(group: Group, method: Distribution, winner: str = "", critiques: Sequence[str] = ()) -> WriterInput:
    opinions = [voice["opinion"] for voice in group.voices.values() if "opinion" in voice]
    if method == "opinions" and not opinions:
        raise VetocoreError(
            "No voter has given an opinion. Relay some with submit_preferences, or use another `method`."
        )
    weights = group.whole_weights(group.voices)
    voters = list(group.voices.values()) if any(weights) else []
    return WriterInput(
        group.row.topic, voters, weights, group.texts, opinions, winner, list(critiques), fair_shares=True
    )


def own_seed(job: Job) -> int:
    """No two jobs of a deliberation share this seed, so none reuses another's draws."""

    def derive(tx: Transaction) -> int:
        seed = tx.deliberations.get(job.deliberation).seed
        earlier = tx.jobs.count_before(job.deliberation, job.id)
        return child_seed(seed, "draws", earlier, tx.draws.last_number(job.deliberation))

    return job.once("seed", derive)


def departures(drawn: Drawn, voices: Mapping[int, Voice]) -> list[str]:
    """Where the writers saw less than their method shows."""
    notes = []
    if drawn.fewest_shown:
        notes.append(
            f"To fit the model's context, writers saw a random sample of the group's texts, as few as "
            f"{drawn.fewest_shown} of each kind. {RAISE_THE_CONTEXT} to show more."
        )
    if drawn.filtered:
        whose = [number for number, voice in voices.items() if voice.get("opinion") in drawn.filtered]
        of = f" ({some(voter_ids_of(whose))})" if whose else ""
        notes.append(
            f"The endpoint's content filter refused {len(drawn.filtered):,} of the opinions and critiques{of}, "
            "so the writers saw only the others."
        )
    return notes


async def draw(
    job: Job, brief: dict[str, Any], authors: list[int], method: Distribution, count: int, independent: bool = False
) -> StatementsDrawn:
    """Draw statements and add them. `authors` numbers the brief's voters."""
    kept: StatementsDrawn | None = job.done("statements")
    if kept:
        return kept
    drawn = await draw_statements(job.session, WriterInput(**brief), method, count, own_seed(job), independent)
    items = [
        NewStatement(one.text, author=None if one.author is None else authors[one.author], independent=one.independent)
        for one in drawn.draws
    ]
    missing = count - len(items)
    separate = all(item.independent for item in items)
    notes = departures(drawn, dict(zip(authors, brief["voters"], strict=False)))
    if drawn.failures:
        notes.append(f"{plural(missing, 'statement')} could not be written. {drawn.failures[0]}")
    if not separate:
        notes.append("They are not independent draws, so a guarantee covers the listed statements only.")
    if "persona" in method and not brief["voters"]:
        notes.append(f"Their authors came from the panel. {LABEL}")

    def add(tx: Transaction) -> StatementsDrawn:
        group = Group.load(tx, job.deliberation)
        numbers = insert_statements(tx, group, items, "model", method, job.session.model.name)
        added = added_statements(job.context, tx, group, numbers)
        return {**added, "method": method, "independent": separate, "missing": missing, "notes": notes + added["notes"]}

    return job.once("statements", add)


_sample = job_kind("sample_statements")(draw)


@use_case
def sample_statements(
    context: Context,
    deliberation_id: Ref,
    count: Count,
    method: Distribution | None = None,
    *,
    statement_id: Ref | None = None,
    language: Name | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Launched[StatementsDrawn]:
    """Have the model write statements, in the group's language or in that of the code `language`.

    By default it revises the last winner, or starts from opinions or personas.
    """
    group = load_group(context, deliberation_id)
    limits.check_size(len(group.voters), len(group.statements) + count)
    method = method or ("brief" if statement_id else default_method(group))
    if statement_id and method != "brief":
        raise VetocoreError("`statement_id` names the draft that the method `brief` improves. Leave out `method`.")
    brief = replace(make_brief(context, group, method, statement_id), language=language_name(language))
    arguments = {"brief": asdict(brief), "authors": list(group.voices), "method": method, "count": count}
    cost = draw_cost(brief, method, count)
    return launch(context, _sample, group, arguments, cost, estimate_only=estimate_only, max_calls=max_calls)
