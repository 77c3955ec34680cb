"""Bounding a text's ε in the population, from fresh draws of statements and voters."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.figures import Figures
from vetocore.core.runs.planning import check_delta, population_bound
from vetocore.core.runs.schedule import draw
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.jobs.starting import Launched, launch
from vetocore.deliberation.round.group import Group, Voice, load_group
from vetocore.deliberation.simulation import writing
from vetocore.deliberation.simulation.assignment import sizes_of
from vetocore.llm.crowd import Crowd
from vetocore.llm.writer import Distribution, WriterInput, draw_cost, draw_statements
from vetocore.results.scores import score
from vetocore.wording.coverage import who_they_are


class Audited(Figures):
    population_bound: float


class Audit(TypedDict):
    statements: list[Audited]
    guarantee: str
    covers: str
    simulated: bool
    next_step: str


class _Members(TypedDict):
    """By row."""

    weights: list[int]
    voices: list[Voice | None]


def launch_audit(
    context: Context,
    group: Group,
    texts: list[str],
    size: int,
    method: Distribution | None,
    delta: float,
    estimate_only: bool,
    max_calls: int | None,
) -> Launched[Audit]:
    group.require(statements=False)
    check_delta(delta)
    limits.check_size(min(size, len(group.voters)), size + len(texts))
    method = method or writing.default_method(group)
    brief = writing.make_brief(context, group, method)
    members = _Members(weights=group.whole_weights(group.voters), voices=[group.voices.get(n) for n in group.voters])
    arguments = {
        "brief": asdict(brief),
        "method": method,
        "size": size,
        "texts": texts,
        "delta": delta,
        "group": members,
    }
    cost = draw_cost(brief, method, size, independent=True)
    cost += sizes_of(group).rank(size + len(texts)) * min(size, len(group.voices))
    return launch(context, _audit, group, arguments, cost, estimate_only=estimate_only, max_calls=max_calls)


@job_kind("audit", outlives_round=True)
async def _audit(
    job: Job, brief: dict[str, Any], method: Distribution, size: int, texts: list[str], delta: float, group: _Members
) -> Audit:
    seed = writing.own_seed(job)
    drawn = await draw_statements(job.session, WriterInput(**brief), method, size, seed, independent=True)
    mass = Counter(item.text for item in drawn.draws)
    everyone = len(group["weights"]) <= size
    if everyone:
        weights = dict(enumerate(group["weights"]))
    else:
        weights = Counter(draw(group["weights"], size, child_seed(seed, "audit")))
    voices = {k: voice for k, row in enumerate(weights) if (voice := group["voices"][row])}
    if not voices:
        raise VetocoreError(
            "No voter in the audit's sample has a persona or an opinion. Add those, or audit a larger sample."
        )
    ranked, _ = await Crowd(job.session, brief["topic"], voices, seed).profile(len(weights), [*mass, *texts])
    ids = [f"a{k + 1}" for k in range(len(mass))] + [f"n{k + 1}" for k in range(len(texts))]
    profile = replace(ranked, weights=tuple(weights.values()), mass=(*mass.values(), *[0] * len(texts)), ids=tuple(ids))
    statements: list[Audited] = []
    for statement in score(profile, range(len(mass), len(ids)), estimates=False):
        # δ is split, so that all the bounds hold together.
        bound = population_bound(statement.epsilon, None if everyone else size, len(drawn.draws), delta / len(texts))
        statements.append({**statement.figures(), "population_bound": bound})
    voters = "the whole group" if everyone else f"{size} voters drawn from the group"
    whole = load_group(job.context, job.deliberation)
    label = f" {who_they_are(whole.provenance())}".rstrip()
    departures = "".join(f" {note}" for note in writing.departures(drawn, {}) + job.session.notes)
    return {
        "statements": statements,
        "guarantee": (
            f"With probability at least {1 - delta:g}, each text's critical ε is at most its population_bound, "
            f"for the whole group and the distribution of statements ({job.session.model.name}, {method})."
        ),
        "covers": (
            f"Measured on {voters} and {plural(len(drawn.draws), 'fresh independent draw')}. "
            f"Preferences were simulated by a model, so the bound is about simulated voters.{label}{departures}"
        ),
        "simulated": True,
        "next_step": "A larger audit gives a tighter bound.",
    }
