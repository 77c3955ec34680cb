"""Evaluating rules through a workspace, which can pay for and resume the trials that need a model."""

import base64
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Unpack

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.core.rules import get_rule
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.exchange.importing import Content, as_file
from vetocore.deliberation.jobs import managing as jobs
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.round.state import load_state
from vetocore.evaluation import experiment as experiments
from vetocore.evaluation.model_trials import ModelTrials
from vetocore.evaluation.protocol import AnyRule, Case, Protocol, Submission, Submissions, load_cases
from vetocore.evaluation.results import Evaluation, Trial
from vetocore.formats import native
from vetocore.formats.options import ReadOptions
from vetocore.formats.validation import Count, Many, Name, Ref, Seed, Text
from vetocore.llm.crowd import Crowd
from vetocore.llm.ranker import Sizes
from vetocore.llm.settings import Cost, tokens_in
from vetocore.store.transaction import Row

Format = Literal["json", "csv", "latex", "plot"]


def _profile(document: Row) -> Profile:
    return native.read_document(native.check_document(document), {})


def _evaluation(stored: Row) -> Evaluation:
    return Evaluation([Trial(**trial) for trial in stored["trials"]], stored["covers"], stored["notes"])


def _findings(desk: Desk, state: Result) -> Row:
    if state["status"] != "done":
        cause = state.get("message", "It is still running.")
        raise VetocoreError(
            f"{cause} The work is kept: run it again, with a larger `max_calls` or `max_tokens` if need be."
        )
    with desk.db.read() as tx:
        return dict(tx.rows("steps", job=int(state["job_id"][1:]), name="findings")[0]["result"])


def _shown(evaluation: Evaluation, format: Format) -> Result:
    result = evaluation.to_dict() | {"next_step": "Report the figures with `covers`."}
    if len(result["groups"]) == 1 or format != "json":
        del result["groups"]
    if format == "plot":
        return result | {"chart_png": base64.b64encode(evaluation.plot()).decode()}
    return result | (
        {} if format == "json" else {"content": evaluation.to_csv() if format == "csv" else evaluation.to_latex()}
    )


def _with_model(desk: Desk, protocol: Protocol, cases: list[Case], format: Format, **spending: Any) -> Result:
    """Do the trials that need no model now, and start a job for the rest."""
    trials, cost, stored = ModelTrials(protocol.model_rules, protocol.size, protocol.repeats, protocol.seed), Cost(), []
    for case in cases:
        profile, entries = case.profile, protocol.unplaced(case)
        if trials.new_texts(len(entries)) and not case.voices:
            raise VetocoreError(
                f"{case.name} has no personas or opinions, so a model cannot place a new text for its voters. "
                "Give `positions`, use a rule that picks a listed statement, or run an experiment."
            )
        sizes = Sizes(sum(map(tokens_in, profile.texts)) / profile.statement_count)
        cost += trials.cost(sizes, len(profile.ranks), profile.statement_count, len(entries))
        about = {"name": case.name, "group": case.group, "voices": list(case.voices.items()), "entries": entries}
        stored.append(about | {"document": native.write_document(profile)})
    terms = {
        "rules": [rule.name for rule in trials.rules],
        "size": trials.size,
        "repeats": trials.repeats,
        "seed": trials.seed,
    }
    arguments = {
        "cases": stored,
        "terms": terms,
        "plain": protocol.run(cases, with_model=True).to_dict(True),
        "format": format,
    }
    return jobs.launch(desk, "evaluate_rules", None, arguments, cost, shared=True, **spending)


@job_kind("evaluate_rules")
async def _evaluate(job: Job, cases: list[Row], terms: Row, plain: Row, format: Format) -> Result:
    trials = ModelTrials([get_rule(name) for name in terms["rules"]], terms["size"], terms["repeats"], terms["seed"])

    async def one(stored: Row) -> tuple[list[Trial], list[str]]:
        case = Case(stored["name"], stored["group"], _profile(stored["document"]))
        return await trials.run(
            case, Crowd(job.session, case.profile.topic, dict(stored["voices"]), trials.seed), stored["entries"]
        )

    evaluation = _evaluation(plain)
    for found, notes in await job.session.all(cases, one):
        evaluation = replace(evaluation, trials=evaluation.trials + found, notes=evaluation.notes + notes)
    if not evaluation.trials:
        raise VetocoreError(f"No trial gave a result. {evaluation.notes[-1]}")
    evaluation.notes.append(
        f"The model {job.session.model.name} played the model rules and predicted where voters place new texts."
    )
    job.once("findings", lambda tx: evaluation.to_dict(True))
    return _shown(evaluation, format)


@use_case
def evaluate_rules(
    desk: Desk,
    *,
    deliberation_ids: Many[Ref] | None = None,
    paths: Many[Text] | None = None,
    content: Content | None = None,
    rules: Many[Name] | None = None,
    sample: Name | None = None,
    repeats: Count | None = None,
    seed: Seed = 0,
    winners: Submissions | None = None,
    format: Format = "json",
    estimate_only: bool = False,
) -> Result:
    """Compare rules on deliberations, files or one file's content, by the paper's protocol."""
    states = [load_state(desk, ref).require_answers() for ref in deliberation_ids or ()]
    cases = [Case(f"d{s.group.id}", "deliberations", s.profile, s.group.voices_by_row, s.label) for s in states]
    cases += [Case.read("content", "content", as_file(content), {})] if content else []
    cases += load_cases([desk.allow(path) for path in paths], {}, desk.allow) if paths else []
    if not cases:
        raise VetocoreError("Give `deliberation_ids`, `paths` or `content`.")
    names = [name.strip() for rule in rules for name in rule.split(",")] if rules else None
    protocol = Protocol.of(cases, names, sample, repeats, seed, winners or ())
    if protocol.needs_model(cases):
        return _with_model(desk, protocol, cases, format, estimate_only=estimate_only)
    return jobs.estimated(desk, Cost()) if estimate_only else _shown(protocol.run(cases), format)


def evaluate(
    desk: Desk,
    profiles: Iterable[str | Path | Profile] | Mapping[str, Profile],
    rules: Iterable[AnyRule] | None = None,
    *,
    sample: str | tuple[int, int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    winners: Iterable[Submission] = (),
    max_calls: int | None = None,
    max_tokens: int | None = None,
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """As `vetocore.evaluate`, and also with model rules and with new texts for the model to place."""
    cases = load_cases(profiles, options, desk.allow)
    protocol = Protocol.of(cases, rules, sample, repeats, seed, winners)
    if not protocol.needs_model(cases):
        return protocol.run(cases)
    return run_with_model(desk, protocol, cases, max_calls, max_tokens)


def run_with_model(
    desk: Desk, protocol: Protocol, cases: list[Case], max_calls: int | None, max_tokens: int | None
) -> Evaluation:
    return _evaluation(
        _findings(desk, _with_model(desk, protocol, cases, "json", max_calls=max_calls, max_tokens=max_tokens))
    )


@dataclass(frozen=True)
class Study:
    """An experiment's evaluation, the profiles that the model gave, and what it cost."""

    evaluation: Evaluation
    profiles: dict[str, Profile]
    cost: Result


@job_kind("experiment")
async def _experiment(job: Job, config: Row) -> Result:
    experiment = experiments.load_experiment(config)
    job.batch = experiment.batch
    evaluation, cases = await experiments.run_experiment(job.session, experiment)
    job.once(
        "findings",
        lambda tx: evaluation.to_dict(True) | {"profiles": {c.name: native.write_document(c.profile) for c in cases}},
    )
    return _shown(evaluation, "json")


def estimate_experiment(
    desk: Desk, config: str | Path | dict[str, Any], *, max_calls: int | None = None, max_tokens: int | None = None
) -> Result:
    """What an experiment would cost. Nothing is sent."""
    return jobs.estimated(desk, experiments.load_experiment(config).estimate(), max_calls, max_tokens)


def run_experiment(
    desk: Desk, config: str | Path | dict[str, Any], *, max_calls: int | None = None, max_tokens: int | None = None
) -> Study:
    """Run an experiment from a TOML file or a dict. Running the same one again resumes it, or returns its result."""
    experiment = experiments.load_experiment(config)
    arguments, estimate = {"config": experiment.model_dump()}, experiment.estimate()
    state = jobs.launch(desk, "experiment", None, arguments, estimate, False, max_calls, max_tokens, shared=True)
    found = _findings(desk, state)
    profiles = {re.sub(r"[^\w-]", "_", name): _profile(document) for name, document in found["profiles"].items()}
    return Study(_evaluation(found), profiles, state["cost"])
