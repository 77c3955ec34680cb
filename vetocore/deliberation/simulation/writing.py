"""Having the model write statements."""

from dataclasses import asdict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.group.adding import added_statements, insert_statements
from vetocore.deliberation.group.preferences import critiques_of, latest_result
from vetocore.deliberation.jobs.managing import launch
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.round.state import Group, load_group
from vetocore.formats.validation import Count, Ref
from vetocore.llm.panel import LABEL
from vetocore.llm.writer import Brief, Distribution, draw_cost, draw_statements
from vetocore.store.transaction import Row, Transaction


def default_method(group: Group) -> Distribution:
    return (
        "revise" if group.round > 1 else "opinions" if any("opinion" in v for v in group.voices.values()) else "persona"
    )


def make_brief(desk: Desk, group: Group, method: Distribution) -> Brief:
    winner, critiques = "", []
    if method == "revise":
        with desk.db.read() as tx:
            if not (result := latest_result(tx, group.id)):
                raise VetocoreError(
                    "There is no winner to revise yet. Call select_statement first, or use another `method`."
                )
            winner = result["result"]["winner"]["text"]
            critiques = [row["text"] for row in critiques_of(tx, group, result).values()]
    return brief_of(group, method, winner, critiques)


def brief_of(group: Group, method: Distribution, winner: str = "", critiques: list[str] | None = None) -> Brief:
    opinions = [voice["opinion"] for voice in group.voices.values() if "opinion" in voice]
    if method == "opinions" and not opinions:
        raise VetocoreError(
            "No voter has given an opinion. Relay some with submit_preferences, or use another `method`."
        )
    weights = group.whole_weights(group.voices)
    voters = list(group.voices.values()) if any(weights) else []
    return Brief(group.row["topic"], voters, weights, group.texts, opinions, winner, critiques or [])


def own_seed(job: Job) -> int:
    """No two jobs of a deliberation share this seed, so none reuses another's draws."""

    def derive(tx: Transaction) -> int:
        earlier = sum(row["id"] < job.id for row in tx.rows("jobs", deliberation=job.deliberation))
        seed = fetch(tx, "deliberations", job.deliberation)["seed"]
        return child_seed(seed, "draws", earlier, tx.last_number("draws", job.deliberation))

    return job.once("seed", derive)


async def draw(
    job: Job, brief: Row, authors: list[int], method: Distribution, count: int, independent: bool = False
) -> Result:
    """Draw statements and add them. `authors` numbers the brief's voters."""
    if added := job.done("statements"):
        return dict(added)
    drawn = await draw_statements(job.session, Brief(**brief), method, count, own_seed(job), independent)

    def add(tx: Transaction) -> Result:
        group = Group.load(tx, job.deliberation)
        items = [
            {
                "text": d.text,
                "draw": {"independent": d.independent, "voter": None if d.author is None else authors[d.author]},
            }
            for d in drawn.draws
        ]
        numbers = insert_statements(tx, group.id, items, source="model", method=method, model=job.session.model.name)
        result = added_statements(job.desk, tx, group, numbers)
        missing, separate = count - len(numbers), all(d.independent for d in drawn.draws)
        notes = [f"{plural(missing, 'statement')} could not be written. {cause}" for cause in drawn.failures[:1]]
        notes += ["They came several to a reply, so a guarantee covers the listed statements only."] * (not separate)
        notes += [f"Their authors came from the panel. {LABEL}"] * ("persona" in method and not brief["voters"])
        return result | {
            "method": method,
            "independent": separate,
            "missing": missing,
            "notes": notes + result["notes"],
        }

    return job.once("statements", add)


@job_kind("sample_statements")
async def _sample(job: Job, brief: Row, authors: list[int], method: Distribution, count: int) -> Result:
    return await draw(job, brief, authors, method, count)


@use_case
def sample_statements(
    desk: Desk,
    deliberation_id: Ref,
    count: Count,
    method: Distribution | None = None,
    *,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Result:
    """Have the model write statements. By default it revises the last winner, or starts from opinions or personas."""
    group = load_group(desk, deliberation_id)
    limits.check_size(len(group.voters), len(group.statements) + count)
    method = method or default_method(group)
    brief = make_brief(desk, group, method)
    arguments = {"brief": asdict(brief), "authors": list(group.voices), "method": method, "count": count}
    return launch(
        desk, "sample_statements", group.id, arguments, draw_cost(brief, method, count), estimate_only, max_calls
    )
