"""Evaluating rules through a workspace, which can pay for and resume the trials that need a model."""

import base64
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict, Unpack, cast

from vetocore.core.errors import VetocoreError
from vetocore.core.mass import MassKind
from vetocore.core.profile import Profile
from vetocore.core.rules import get_rule
from vetocore.deliberation.context import Context
from vetocore.deliberation.files import Content, as_file
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.jobs.starting import CostEstimate, Launched, estimated, launch
from vetocore.deliberation.jobs.waiting import JobReply
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.use_case import use_case
from vetocore.evaluation import experiment as experiments
from vetocore.evaluation.model_trials import ModelTrials
from vetocore.evaluation.protocol import AnyRule, Case, Protocol, Submission, Submissions, load_cases
from vetocore.evaluation.results import MEANING, Evaluation, RuleStatistics, RuleWinner, Trial
from vetocore.formats import native
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.validation import Count, Many, Name, Ref, Seed, Text
from vetocore.llm.crowd import Crowd
from vetocore.llm.ranker import TokenSizes
from vetocore.llm.settings import Cost, CostDict, tokens_in

Format = Literal["json", "csv", "latex", "plot"]
Json = dict[str, Any]


class Evaluated(TypedDict):
    rules: dict[str, RuleStatistics]
    groups: NotRequired[dict[str, dict[str, RuleStatistics]]]
    winners: NotRequired[list[RuleWinner]]
    meaning: str
    covers: str
    content: NotRequired[str]
    chart_png: NotRequired[str]
    notes: list[str]
    next_step: str


class _StoredCase(TypedDict):
    name: str
    group: str
    voices: list[tuple[int, dict[str, str]]]
    entries: list[tuple[str, str]]
    document: Json


class _StoredTerms(TypedDict):
    rules: list[str]
    size: tuple[int, int] | None
    repeats: int
    seed: int


def _profile(document: Json) -> Profile:
    return native.read_document(native.check_document(document), {})


def _evaluation(stored: Json) -> Evaluation:
    return Evaluation([Trial(**trial) for trial in stored["trials"]], stored["covers"], stored["notes"])


def _findings(context: Context, reply: JobReply) -> Json:
    if reply["status"] != "done":
        cause = reply.get("message", "It is still running.")
        raise VetocoreError(
            f"{cause} The work is kept: run it again, with a larger `max_calls` or `max_tokens` if need be."
        )
    with context.db.read() as tx:
        return dict(tx.steps.result(int(reply["job_id"][1:]), "findings"))


def _shown(evaluation: Evaluation, format: Format) -> Evaluated:
    result: Evaluated = {
        "rules": evaluation.rules,
        "meaning": MEANING,
        "covers": evaluation.covers,
        "notes": evaluation.notes,
        "next_step": "Report the figures with `covers`.",
    }
    if winners := evaluation.winners:
        result["winners"] = winners
    if format == "plot":
        result["chart_png"] = base64.b64encode(evaluation.plot()).decode()
    elif format == "csv":
        result["content"] = evaluation.to_csv()
    elif format == "latex":
        result["content"] = evaluation.to_latex()
    elif len(groups := evaluation.groups) > 1:
        result["groups"] = groups
    return result


def _with_model(
    context: Context, protocol: Protocol, cases: list[Case], format: Format, **job_options: Any
) -> Launched[Evaluated]:
    """Do the trials that need no model now, and start a job for the rest."""
    trials = ModelTrials(protocol.model_rules, protocol.size, protocol.repeats, protocol.seed)
    cost = Cost()
    stored: list[_StoredCase] = []
    for case in cases:
        profile, entries = case.profile, protocol.unplaced(case)
        if trials.new_texts(len(entries)) and not case.voices:
            raise VetocoreError(
                f"{case.name} has no personas or opinions, so a model cannot place a new text for its voters. "
                "Give `positions`, use a rule that picks a listed statement, or run an experiment."
            )
        sizes = TokenSizes(sum(map(tokens_in, profile.texts)) / profile.statement_count)
        cost += trials.cost(sizes, len(profile.ranks), profile.statement_count, len(entries))
        stored.append(
            {
                "name": case.name,
                "group": case.group,
                "voices": list(case.voices.items()),
                "entries": entries,
                "document": native.write_document(profile),
            }
        )
    names = [rule.name for rule in trials.rules]
    arguments = {
        "cases": stored,
        "terms": _StoredTerms(rules=names, size=trials.size, repeats=trials.repeats, seed=trials.seed),
        "plain": protocol.run(cases, with_model=True).to_dict(True),
        "format": format,
    }
    return launch(context, _evaluate, None, arguments, cost, shared=True, **job_options)


@job_kind("evaluate_rules")
async def _evaluate(job: Job, cases: list[_StoredCase], terms: _StoredTerms, plain: Json, format: Format) -> Evaluated:
    trials = ModelTrials([get_rule(name) for name in terms["rules"]], terms["size"], terms["repeats"], terms["seed"])

    async def one(stored: _StoredCase) -> tuple[list[Trial], list[str]]:
        case = Case(stored["name"], stored["group"], _profile(stored["document"]))
        crowd = Crowd(job.session, case.profile.topic, dict(stored["voices"]), trials.seed)
        return await trials.run(case, crowd, stored["entries"])

    evaluation = _evaluation(plain)
    for found, notes in await job.session.all(cases, one):
        evaluation = replace(evaluation, trials=evaluation.trials + found, notes=evaluation.notes + notes)
    if not evaluation.trials:
        raise VetocoreError(f"No trial gave a result. {evaluation.notes[-1]}")
    evaluation.notes.append(
        f"The model {job.session.model.name} played the model rules and predicted where voters place new texts."
    )
    evaluation.notes.extend(job.session.notes)
    job.once("findings", lambda tx: evaluation.to_dict(True))
    return _shown(evaluation, format)


@use_case
def evaluate_rules(
    context: Context,
    *,
    deliberation_ids: Many[Ref] | None = None,
    paths: Many[Text] | None = None,
    content: Content | None = None,
    rules: Many[Name] | None = None,
    sample: Name | None = None,
    repeats: Count | None = None,
    seed: Seed = 0,
    winners: Submissions | None = None,
    mass: MassKind = "given",
    format: Format = "json",
    estimate_only: bool = False,
) -> Launched[Evaluated]:
    """Compare rules on deliberations, files, folders or one file's content, by the paper's protocol."""
    states = [load_state(context, ref).require_answers() for ref in deliberation_ids or ()]
    cases = [
        Case(f"d{s.group.id}", "deliberations", s.profile, s.group.voices_by_row, s.label + s.group.open_link_note)
        for s in states
    ]
    try:
        if content:
            cases.append(Case.read("content", "content", as_file(content), {}))
        if paths:
            cases += load_cases([context.allow(path) for path in paths], {}, context.allow)
    except Unsettled as error:
        raise VetocoreError(
            f"{error.problem} Options go to import_file: use that first, and give its id in `deliberation_ids`."
        ) from None
    cases = [case.with_mass(mass) for case in cases]
    if not cases:
        raise VetocoreError("Give `deliberation_ids`, `paths` or `content`.")
    names = [name.strip() for rule in rules for name in rule.split(",")] if rules else None
    protocol = Protocol.of(cases, names, sample, repeats, seed, winners or ())
    if protocol.needs_model(cases):
        subjects = [state.group.id for state in states]
        return _with_model(context, protocol, cases, format, estimate_only=estimate_only, subjects=subjects)
    if estimate_only:
        return estimated(context, Cost())
    return _shown(protocol.run(cases), format)


def evaluate(
    context: Context,
    profiles: Iterable[str | Path | Profile] | Mapping[str, Profile],
    rules: Iterable[AnyRule] | None = None,
    *,
    sample: str | tuple[int, int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    winners: Iterable[Submission] = (),
    mass: MassKind = "given",
    max_calls: int | None = None,
    max_tokens: int | None = None,
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """As `vetocore.evaluate`, and also with model rules and with new texts for the model to place."""
    cases = load_cases(profiles, options, context.allow, mass)
    protocol = Protocol.of(cases, rules, sample, repeats, seed, winners)
    if not protocol.needs_model(cases):
        return protocol.run(cases)
    return run_with_model(context, protocol, cases, max_calls, max_tokens)


def run_with_model(
    context: Context, protocol: Protocol, cases: list[Case], max_calls: int | None, max_tokens: int | None
) -> Evaluation:
    reply = _with_model(context, protocol, cases, "json", max_calls=max_calls, max_tokens=max_tokens)
    return _evaluation(_findings(context, cast(JobReply, reply)))


@dataclass(frozen=True)
class Study:
    """An experiment's evaluation, the profiles that the model gave, and what it cost."""

    evaluation: Evaluation
    profiles: dict[str, Profile]
    cost: CostDict


@job_kind("experiment")
async def _experiment(job: Job, config: Json) -> Evaluated:
    experiment = experiments.load_experiment(config)
    job.batch = experiment.batch
    evaluation, cases = await experiments.run_experiment(job.session, experiment)
    evaluation.notes.extend(job.session.notes)
    profiles = {case.name: native.write_document(case.profile) for case in cases}
    job.once("findings", lambda tx: {**evaluation.to_dict(True), "profiles": profiles})
    return _shown(evaluation, "json")


def estimate_experiment(
    context: Context,
    config: str | Path | dict[str, Any],
    *,
    max_calls: int | None = None,
    max_tokens: int | None = None,
) -> CostEstimate:
    """What an experiment would cost. Nothing is sent."""
    return estimated(context, experiments.load_experiment(config).estimate(), max_calls, max_tokens)


def run_experiment(
    context: Context,
    config: str | Path | dict[str, Any],
    *,
    max_calls: int | None = None,
    max_tokens: int | None = None,
) -> Study:
    """Run an experiment from a TOML file or a dict. Running the same one again resumes it, or returns its result."""
    experiment = experiments.load_experiment(config)
    arguments, cost = {"config": experiment.model_dump()}, experiment.estimate()
    launched = launch(
        context, _experiment, None, arguments, cost, max_calls=max_calls, max_tokens=max_tokens, shared=True
    )
    reply = cast(JobReply, launched)
    found = _findings(context, reply)
    profiles = {re.sub(r"[^\w-]", "_", name): _profile(document) for name, document in found["profiles"].items()}
    return Study(_evaluation(found), profiles, reply["cost"])
