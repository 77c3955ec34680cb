"""Statements from outside the list: trying texts at mass 0, auditing them, and the rules that a model plays."""

from collections import Counter
from dataclasses import asdict, replace

from vetocore.core import limits
from vetocore.core.asking.planning import check_delta, population_bound
from vetocore.core.asking.schedule import draw
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.profile import Profile
from vetocore.core.sampling import subsample
from vetocore.core.scores import score
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.group.adding import insert_statements, same_text
from vetocore.deliberation.group.preferences import insert_ballots
from vetocore.deliberation.jobs.managing import launch
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.round import winner as outcome
from vetocore.deliberation.round.state import Group, State, load_group, load_state
from vetocore.deliberation.simulation import writing
from vetocore.deliberation.simulation.predicting import assignment, needing_prediction, predict, sizes_of
from vetocore.formats.ballots import ballot_of
from vetocore.formats.validation import Count, Many, Real, Ref, Text
from vetocore.llm.crowd import Crowd
from vetocore.llm.ranker import Insertion
from vetocore.llm.rules import View, model_rule
from vetocore.llm.settings import Cost
from vetocore.llm.writer import Brief, Distribution, draw_cost, draw_statements
from vetocore.store.transaction import Row, Transaction

MOST_TEXTS = 50
# What the paper shows a model rule.
SAMPLE = 20
PLACED = "A model predicted where each voter would place the new text, so this score is simulated."


def _unranked(desk: Desk, state: State) -> tuple[Row, Cost]:
    """The voters who need a ranking before a text can be placed in it."""
    group = state.group
    voters = [
        number
        for row, number in enumerate(group.voters)
        if number in group.voices and state.profile.ranks[row].min() < 0
    ]
    with desk.db.read() as tx:
        voters = needing_prediction(tx, group, voters)
    return assignment(group, voters), sizes_of(group).rank(len(group.statements)) * len(voters)


def _require_voices(group: Group) -> None:
    if not group.voices:
        raise VetocoreError(
            "A model can place a new text only for voters with a persona or an opinion, and there are none. "
            "Call add_statements with mass 0 instead, and have the voters rank it."
        )


async def _ranked_state(job: Job, task: Row, store: bool) -> tuple[State, Crowd]:
    """The deliberation with the missing rankings predicted. Unless they are stored, it is left as it was."""
    predicted = (await predict(job, task, "iterative", store))[0] if task["voices"] else {}
    with job.desk.db.read() as tx:
        group = Group.load(tx, job.deliberation)
        known = group.preferences(tx)
    known |= {v: (ballot, "model") for v, ballot in predicted.items() if known.get(v, ({}, "model"))[1] == "model"}
    return State(group, group.profile(known)), Crowd(job.session, task["topic"], group.voices_by_row, task["seed"])


@job_kind("try_statements")
async def _try(job: Job, task: Row, texts: list[str], method: Insertion) -> Result:
    state, crowd = await _ranked_state(job, task, store=False)
    scored = await crowd.newcomers(state.profile, texts, method)
    missing = int((scored[0][1].ranks[:, -1] < 0).sum())
    notes = [PLACED] + [f"{plural(missing, 'voter')} could not be simulated, so ε is given as bounds."] * bool(missing)
    result = {
        "statements": [statement.to_dict(outcome.FEW_IDS) for statement, _ in scored],
        "covers": state.about["covers"],
        "simulated": True,
        "notes": notes,
    }
    return result | {
        "method": method,
        "next_step": "Nothing was added. To put one in the running, call add_statements.",
    }


@job_kind("audit")
async def _audit(
    job: Job, brief: Row, method: Distribution, size: int, texts: list[str], delta: float, group: Row
) -> Result:
    seed, label = writing.own_seed(job), load_group(job.desk, job.deliberation).label()
    drawn = await draw_statements(job.session, Brief(**brief), method, size, seed, independent=True)
    mass = Counter(item.text for item in drawn.draws)
    everyone = len(group["weights"]) <= size
    weights = (
        dict(enumerate(group["weights"]))
        if everyone
        else Counter(draw(group["weights"], size, child_seed(seed, "audit")))
    )
    voices = {k: voice for k, row in enumerate(weights) if (voice := group["voices"][row])}
    if not voices:
        raise VetocoreError(
            "No voter in the audit's sample has a persona or an opinion. Add those, or audit a larger sample."
        )
    ranked, _ = await Crowd(job.session, brief["topic"], voices, seed).profile(len(weights), [*mass, *texts])
    ids = (*(f"a{k + 1}" for k in range(len(mass))), *(f"n{k + 1}" for k in range(len(texts))))
    profile: Profile = replace(
        ranked, weights=tuple(weights.values()), mass=(*mass.values(), *[0] * len(texts)), ids=ids
    )
    statements = []
    for statement in score(profile, range(len(mass), len(ids))):
        # δ is split, so that all the bounds hold together.
        bound = population_bound(statement.epsilon, None if everyone else size, len(drawn.draws), delta / len(texts))
        statements.append(outcome.brief(statement, limits.TEXT_BYTES) | {"population_bound": bound})
    voters = "the whole group" if everyone else f"{size} voters drawn from the group"
    return {
        "statements": statements,
        "guarantee": (
            f"With probability at least {1 - delta:g}, each text's critical ε is at most its population_bound, "
            f"for the whole group and the distribution of statements ({job.session.model.name}, {method})."
        ),
        "covers": (
            f"Measured on {voters} and {plural(len(drawn.draws), 'fresh independent draw')}. "
            f"Preferences were simulated by a model, so the bound is about simulated voters.{label}"
        ),
        "simulated": True,
        "next_step": "A larger audit gives a tighter bound.",
    }


@use_case
def try_statements(
    desk: Desk,
    deliberation_id: Ref,
    texts: Many[Text],
    method: Insertion = "iterative",
    *,
    audit: Count | None = None,
    draw: Distribution | None = None,
    delta: Real = 0.05,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Result:
    """Score new texts at mass 0, without adding them. With `audit`, bound their ε on that many fresh draws instead."""
    if not 1 <= len(texts) <= MOST_TEXTS:
        raise VetocoreError(f"Give from 1 to {MOST_TEXTS} `texts` in one call.")
    if draw and not audit:
        raise VetocoreError("`draw` names an audit's distribution. Give `audit` too.")
    group = load_group(desk, deliberation_id)
    _require_voices(group)
    by_id = {f"s{number}": item["text"] for number, item in group.statements.items()}
    texts, sizes = [by_id.get(text, text) for text in texts], sizes_of(group)
    if audit:
        group.require(statements=False)
        check_delta(delta)
        limits.check_size(min(audit, len(group.voters)), audit + len(texts))
        draw = draw or writing.default_method(group)
        brief = writing.make_brief(desk, group, draw)
        members = {"weights": group.whole_weights(group.voters), "voices": list(map(group.voices.get, group.voters))}
        arguments: Row = {
            "brief": asdict(brief),
            "method": draw,
            "size": audit,
            "texts": texts,
            "delta": delta,
            "group": members,
        }
        cost = draw_cost(brief, draw, audit, independent=True) + sizes.rank(audit + len(texts)) * min(
            audit, len(group.voices)
        )
        return launch(desk, "audit", group.id, arguments, cost, estimate_only, max_calls)
    task, cost = _unranked(desk, load_state(desk, group.id))
    cost += sizes.insert(len(group.statements), len(texts), method) * len(group.voices)
    arguments = {"task": task, "texts": texts, "method": method}
    return launch(desk, "try_statements", group.id, arguments, cost, estimate_only, max_calls, shared=True)


def select_by_model(
    desk: Desk, state: State, rule: str, seed: int, preview: bool, estimate_only: bool, max_calls: int | None
) -> Result:
    group, function = state.group, model_rule(rule)
    task, cost = _unranked(desk, state)
    sizes, size = sizes_of(group), len(group.statements)
    cost += function.cost(sizes, min(SAMPLE, len(group.voters)), min(SAMPLE, size), size)
    if function.writes:
        _require_voices(group)
        cost += sizes.insert(size, 1) * len(group.voices)
    elif not task["voices"]:
        state.require_answers()
    return launch(
        desk,
        "select_statement",
        group.id,
        {"task": task, "rule": rule, "seed": seed, "preview": preview},
        cost,
        estimate_only,
        max_calls,
        shared=True,
    )


@job_kind("select_statement")
async def _select(job: Job, task: Row, rule: str, seed: int, preview: bool) -> Result:
    state, crowd = await _ranked_state(job, task, store=not preview)
    added = job.done("newcomer")
    notes = [f"A model ({job.session.model.name}) made this choice, which carries no guarantee of its own."]
    if added:
        return _announce(
            job, load_state(job.desk, job.deliberation), f"s{added}", rule, seed, [*notes, PLACED], preview
        )
    # Sampled from statements with mass, so an earlier newcomer does not change the question and asking twice agrees.
    part = subsample(state.profile, SAMPLE, SAMPLE, seed)
    choice = await model_rule(rule)(
        job.session, View(state.profile, part.voters, part.statements, crowd.voices), child_seed(seed, rule)
    )
    listed = [same_text(text) for text in state.profile.texts]
    if isinstance(choice, int) or same_text(choice) in listed:
        position = choice if isinstance(choice, int) else listed.index(same_text(choice))
        return _announce(job, state, state.profile.ids[position], rule, seed, notes, preview)
    ((statement, extended),) = await crowd.newcomers(state.profile, [choice], "iterative")
    if preview:
        return _announce(job, State(state.group, extended), statement.id, rule, seed, [*notes, PLACED], preview) | {
            "simulated": True
        }

    def add(tx: Transaction) -> int:
        model = job.session.model.name
        (number,) = insert_statements(
            tx, job.deliberation, [{"text": choice, "mass": 0}], source="model", method=rule, model=model
        )
        numbers = [*state.group.statements, number]
        rows = [(row, voter) for row, voter in enumerate(state.group.voters) if extended.sources[row] == "model"]
        ballots = {
            voter: ballot
            for row, voter in rows
            if extended.ranks[row, -1] >= 0 and (ballot := ballot_of(extended, row, numbers))
        }
        insert_ballots(tx, job.deliberation, state.group.round, ballots, "model", method="insertion", model=model)
        return number

    number = job.once("newcomer", add)
    notes.append(
        "It was added at mass 0. It is placed in simulated ballots only; people have yet to rank it themselves."
    )
    return _announce(job, load_state(job.desk, job.deliberation), f"s{number}", rule, seed, notes, preview)


def _announce(job: Job, state: State, winner: str, rule: str, seed: int, notes: list[str], preview: bool) -> Result:
    if winner not in state.profile.ids:
        raise VetocoreError(f"{winner} was withdrawn while the model worked. Call select_statement again.")
    position = state.profile.ids.index(winner)
    result = outcome.describe(job.desk, state, position, rule, seed, [position], notes)
    return outcome.announce(job.desk, state, result, preview)
