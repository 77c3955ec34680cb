"""Evaluating rules through a workspace, which can pay for and resume the trials that need a model."""

import base64
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import astuple, replace
from typing import Any, Literal, NotRequired, TypedDict, Unpack

from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.mass import MassKind
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.files import Content, as_file
from vetocore.deliberation.jobs.running import Job, job_kind, require_model
from vetocore.deliberation.jobs.starting import Launched, estimated
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.simulation.handover import Handover, Json, findings_of, keep_findings, launch_with, received
from vetocore.deliberation.simulation.job_models import JobModels
from vetocore.deliberation.use_case import use_case
from vetocore.evaluation import model_trials
from vetocore.evaluation.cases import Case, Personas, Profiles, Sampling, load_cases, with_personas
from vetocore.evaluation.comparison import RuleComparisonDict
from vetocore.evaluation.entrants import AnyRule, entrants_of
from vetocore.evaluation.judges import FunctionJudge, ModelJudge, PreferenceModel
from vetocore.evaluation.model_trials import Outcomes
from vetocore.evaluation.protocol import Contest, joined, with_outcomes
from vetocore.evaluation.provenance import Recipe, version
from vetocore.evaluation.results import MEANING, Evaluation, RuleWinner, from_stored
from vetocore.evaluation.roles import only_default
from vetocore.evaluation.submissions import Submission, Submissions
from vetocore.evaluation.trials import FailedTrial, NewText, RuleStatistics, Trial
from vetocore.formats import native
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.validation import Count, Many, Name, Ref, Seed, Text
from vetocore.llm.ranker import TokenSizes
from vetocore.llm.settings import Cost, Model, tokens_in
from vetocore.wording.coverage import who_they_are

Format = Literal["json", "csv", "latex", "plot"]
SELF_JUDGED = "The model that wrote new texts also judged them, which may flatter them. An experiment can name another."


class Evaluated(TypedDict):
    rules: dict[str, RuleStatistics]
    groups: NotRequired[dict[str, dict[str, RuleStatistics]]]
    winners: NotRequired[list[RuleWinner]]
    comparison: NotRequired[RuleComparisonDict]
    meaning: str
    covers: str
    content: NotRequired[str]
    chart_png: NotRequired[str]
    notes: list[str]
    provenance: NotRequired[Recipe]
    next_step: str


class StoredCase(TypedDict):
    """A case in a job's arguments. Each of the `entries` holds the first fields of a `NewText`."""

    name: str
    group: str
    voices: list[tuple[int, dict[str, str]]]
    entries: list[tuple[Any, ...]]
    document: Json


class _StoredTerms(TypedDict):
    rules: list[str]
    size: tuple[int, int] | None
    repeats: int
    seed: int


def stored_case(case: Case, new_texts: Iterable[NewText] = ()) -> StoredCase:
    return {
        "name": case.name,
        "group": case.group,
        "voices": list(case.voices.items()),
        "entries": [astuple(new) for new in new_texts],
        "document": native.write_document(case.profile),
    }


def profile_from(document: Json) -> Profile:
    return native.read_document(native.check_document(document), {})


def case_from(stored: StoredCase, seed: int) -> Case:
    return Case(stored["name"], stored["group"], profile_from(stored["document"]), dict(stored["voices"]), seed=seed)


def shown(evaluation: Evaluation, format: Format = "json", compare: Sequence[str] = ()) -> Evaluated:
    """An evaluation as a tool's result."""
    result: Evaluated = {
        "rules": evaluation.rules,
        "meaning": MEANING,
        "covers": evaluation.covers,
        "notes": evaluation.notes,
        "provenance": evaluation.provenance,
        "next_step": "Report the figures with `covers`.",
    }
    if winners := evaluation.winners:
        result["winners"] = winners
    if compare:
        result["comparison"] = evaluation.compare(*compare).to_dict()
    if format == "plot":
        result["chart_png"] = base64.b64encode(evaluation.plot()).decode()
    elif format == "csv":
        result["content"] = evaluation.to_csv()
    elif format == "latex":
        result["content"] = evaluation.to_latex()
    elif len(groups := evaluation.groups) > 1:
        result["groups"] = groups
    return result


def _cost(contest: Contest, outcomes: Outcomes) -> Cost:
    cost = Cost()
    for case in contest.cases:
        voters, statements = case.profile.ranks.shape
        sizes = TokenSizes(sum(map(tokens_in, case.profile.texts)) / statements)
        for entrant in contest.model_entrants:
            cost += model_trials.cost_of_playing(entrant, contest.sampling, sizes, voters, statements)
        new = len(model_trials.unlisted_texts(case, outcomes[case.name]))
        new += model_trials.texts_written(contest.entrants, contest.sampling)
        if new:
            model_trials.require_voices(case)
        if new and not contest.preferences:
            cost += sizes.insert(statements, new) * voters
    return cost


def _launch(context: Context, contest: Contest, outcomes: Outcomes, presentation: Json, **job_options: Any) -> Any:
    """Start a job for the trials that need a model, given the outcomes of the others."""
    cases, trials, failures = [], [], []
    for case in contest.cases:
        own = outcomes[case.name]
        cases.append(stored_case(case, [each for each in own if isinstance(each, NewText)]))
        trials += [each for each in own if isinstance(each, Trial)]
        failures += [each for each in own if isinstance(each, FailedTrial)]
    sampling, names = contest.sampling, [entrant.name for entrant in contest.model_entrants]
    arguments = {
        "cases": cases,
        "terms": _StoredTerms(rules=names, size=sampling.size, repeats=sampling.repeats, seed=sampling.seed),
        "plain": replace(contest.outline(), trials=trials, failures=failures).to_dict(True),
        **presentation,
    }
    roles, handover = only_default(context.model or Model()), Handover(contest.preferences)
    return launch_with(context, _evaluate, arguments, _cost(contest, outcomes), roles, handover, **job_options)


@job_kind("evaluate_rules")
async def _evaluate(
    job: Job,
    cases: list[StoredCase],
    terms: _StoredTerms,
    plain: Json,
    format: Format = "json",
    compare: Sequence[str] = (),
    ticket: str = "",
    own_preferences: bool = False,
) -> Evaluated:
    model, entrants = require_model(job.context), entrants_of(terms["rules"])
    sampling = Sampling(terms["size"], terms["repeats"], terms["seed"])
    read = [case_from(stored, sampling.seed) for stored in cases]
    entries = {stored["name"]: [NewText(*entry) for entry in stored["entries"]] for stored in cases}
    with received(job, ticket, own_preferences) as handover:
        async with JobModels(job, only_default(model)) as models:
            outcomes = joined(entries, await model_trials.play_model_rules(read, entrants, sampling, models.session))
            judge = (
                FunctionJudge(handover.preferences) if handover.preferences else ModelJudge(models.session(), models)
            )
            placements = await model_trials.place_new_texts(read, outcomes, judge)
    evaluation = with_outcomes(from_stored(plain), read, sampling, outcomes, placements)

    parts, work = [], []
    if entrants:
        parts.append("mediator")
        work.append("played the model rules")
    if placements and not own_preferences:
        parts.append("judge")
        work.append("predicted where voters place new texts")
    evaluation.notes.append(f"The model {model.name} {' and '.join(work)}.")
    if "judge" in parts and model_trials.texts_written(entrants, sampling):
        evaluation.notes.append(SELF_JUDGED)
    evaluation.notes.extend(models.notes)
    evaluation.provenance.update(models.record(only_default(model, *parts)))
    evaluation.provenance.update({"version": version(), "seed": sampling.seed})
    keep_findings(job, evaluation.to_dict(True))
    return shown(evaluation, format, compare)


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
    compare: Many[Name] | None = None,
    format: Format = "json",
    estimate_only: bool = False,
) -> Launched[Evaluated]:
    """Compare rules on deliberations, files, folders or one file's content, by the paper's protocol."""
    states = [load_state(context, ref).require_answers() for ref in deliberation_ids or ()]
    cases = [
        Case(
            f"d{s.group.id}",
            "deliberations",
            s.profile,
            s.group.voices_by_row,
            f" {who_they_are(s.provenance)}".rstrip(),
        )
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
    contest = Contest.of(cases, _names(rules) or None, sample, repeats, seed, winners or ())
    pair = checked_pair(_names(compare), contest.names) if compare else []
    if estimate_only:
        return estimated(context, _cost(contest, contest.handed_in))
    outcomes = _checked_outcomes(context, contest)
    if not contest.needs_model(outcomes):
        return shown(contest.finish_without_model(outcomes), format, pair)
    subjects = [state.group.id for state in states]
    reply: Launched[Evaluated] = _launch(
        context, contest, outcomes, {"format": format, "compare": pair}, subjects=subjects
    )
    return reply


def _names(given: list[str] | None) -> list[str]:
    return [name.strip() for item in given or () for name in item.split(",")]


def checked_pair(pair: Sequence[str], names: Sequence[str]) -> list[str]:
    """The two rules to compare. A slip is refused before any work is done."""
    if len(pair) != 2:
        raise VetocoreError("Give `compare` two rules, such as borda,schulze.")
    for name in pair:
        if name not in names:
            raise unknown("rule in `compare`", name, names)
    return list(pair)


def _checked_outcomes(context: Context, contest: Contest, executor: Executor | None = None) -> Outcomes:
    """Play the rules that need no model, unless it is already plain that the others cannot be played."""
    if contest.needs_model(contest.handed_in):
        _cost(contest, contest.handed_in)
        require_model(context)
    return contest.play_without_model(executor)


def evaluate(
    context: Context,
    profiles: Profiles,
    rules: Iterable[AnyRule] | None = None,
    *,
    sample: str | tuple[int, int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    winners: Iterable[Submission] = (),
    mass: MassKind = "given",
    personas: Personas | None = None,
    preferences: PreferenceModel | None = None,
    executor: Executor | None = None,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """Compare rules as `vetocore.evaluate` does, with the workspace's model to play model rules and place new texts.

    Args:
        max_calls: The budget of calls. By default it is the model's.
        max_tokens: The budget of tokens, likewise. The other arguments are those of `vetocore.evaluate`.

    Returns:
        The evaluation. Replies that any earlier evaluation in this workspace paid for are used again.
    """
    cases = with_personas(load_cases(profiles, options, context.allow, mass), personas)
    contest = Contest.of(cases, rules, sample, repeats, seed, winners, preferences)
    outcomes = _checked_outcomes(context, contest, executor)
    if not contest.needs_model(outcomes):
        return contest.finish_without_model(outcomes)
    return finish_with_model(context, contest, outcomes, max_calls, max_tokens)[0]


def finish_with_model(
    context: Context, contest: Contest, outcomes: Outcomes, max_calls: int | None, max_tokens: int | None
) -> tuple[Evaluation, Json]:
    """Do the trials that need a model, given the outcomes of the others. Returns the evaluation and its cost."""
    reply = _launch(context, contest, outcomes, {}, max_calls=max_calls, max_tokens=max_tokens)
    return from_stored(findings_of(context, reply)), reply["cost"]
