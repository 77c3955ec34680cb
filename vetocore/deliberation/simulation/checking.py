"""Checking the workspace's model against real answers, as a job."""

from pathlib import Path
from typing import Any, Unpack, get_args

from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.running import Job, job_kind, require_model
from vetocore.deliberation.simulation.evaluating import StoredCase, case_from, stored_case
from vetocore.deliberation.simulation.handover import Handover, Json, findings_of, keep_findings, launch_with
from vetocore.deliberation.simulation.job_models import JobModels
from vetocore.evaluation import insertion_check, own_code, stand_in_check
from vetocore.evaluation.cases import Case, load_cases
from vetocore.evaluation.judges import FunctionJudge, PreferenceModel
from vetocore.evaluation.provenance import Recipe, function_record, profiles_hash, version
from vetocore.evaluation.roles import only_default
from vetocore.formats.options import ReadOptions
from vetocore.llm.ranker import Insertion
from vetocore.llm.settings import Cost, Model


def _one_case(context: Context, profile: str | Path | Profile, options: ReadOptions) -> Case:
    cases = load_cases([profile], options, context.allow)
    if len(cases) > 1:
        raise VetocoreError(f"A check takes one file of ballots, and this folder has {len(cases)}. Name one.")
    return cases[0]


def _provenance(case: Case, **settings: Any) -> Recipe:
    return {"version": version(), "seed": case.seed, "profiles": profiles_hash([case.profile]), "settings": settings}


def _run(
    context: Context, case: Case, check: str, settings: Json, cost: Cost, estimate_only: bool, **budget: Any
) -> Any:
    arguments = {"case": stored_case(case), "seed": case.seed, "check": check, "settings": settings}
    roles = only_default(context.model or Model())
    reply = launch_with(context, _check, arguments, cost, roles, Handover(), estimate_only=estimate_only, **budget)
    return reply if estimate_only else findings_of(context, reply) | {"cost": reply["cost"]}


@job_kind("check_model")
async def _check(
    job: Job, case: StoredCase, seed: int, check: str, settings: Json, ticket: str, own_preferences: bool
) -> Json:
    read, roles = case_from(case, seed), only_default(require_model(job.context), "judge")
    result: Json
    async with JobModels(job, roles) as models:
        if check == "insertion":
            result = dict(await insertion_check.check(models.session(), read, **settings))
        else:
            result = dict(await stand_in_check.check_model(models.session(), read, **settings))
    result["notes"] += models.notes
    settings.pop("average", None)
    result["provenance"] = _provenance(read, **settings) | models.record(roles)
    keep_findings(job, result)
    return result


def check_stand_in(
    context: Context,
    profile: str | Path | Profile,
    *,
    voters: int = 50,
    statements: int = 20,
    hide: float = 0.3,
    seed: int = 0,
    preferences: PreferenceModel | None = None,
    estimate_only: bool = False,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    **options: Unpack[ReadOptions],
) -> Json:
    """Measure how well the model stands in for real people, by hiding some of their answers and predicting them.

    Args:
        profile: A file or profile with people's own rankings or ratings.
        voters: The most people to test on. Each takes one call for every 20 statements.
        statements: The most statements to use. Those with the most answers are taken.
        hide: The share of each person's answers to hide.
        seed: Draws the people, and the answers to hide.
        preferences: A preference model to check in the language model's place. It needs personas or opinions.
        estimate_only: Return only what it would cost.
        max_calls: The budget of calls.
        max_tokens: The budget of tokens.
        **options: How to read the file, as in `read_profile`.

    Returns:
        For `model` and `group_average`, the `accuracy` on comparisons with a hidden answer, and the `epsilon_error`
        when its predictions fill the gaps. `gain` is the difference in accuracy, with its `gain_interval`.
    """
    case, average = stand_in_check.people_to_test(_one_case(context, profile, options), voters, statements, hide, seed)
    if preferences and not estimate_only:
        result = own_code.wait_for(stand_in_check.check_function(FunctionJudge(preferences), case, hide, average))
        return {**result, "provenance": _provenance(case, hide=hide) | {"preferences": function_record(preferences)}}
    cost = Cost() if preferences else stand_in_check.cost(case)
    budget = {"max_calls": max_calls, "max_tokens": max_tokens}
    return dict(_run(context, case, "stand_in", {"hide": hide, "average": average}, cost, estimate_only, **budget))


def check_insertion(
    context: Context,
    profile: str | Path | Profile,
    *,
    methods: list[str] | None = None,
    voters: int = 100,
    statements: int = 10,
    seed: int = 0,
    estimate_only: bool = False,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    **options: Unpack[ReadOptions],
) -> Json:
    """Run the paper's test of insertion: take a statement out of a ranking, and see where the model puts it back.

    Args:
        profile: A file or profile with complete rankings.
        methods: Any of "iterative", "whole_list", "chunked" and "pairwise". By default, "iterative".
        voters: The most voters to test on.
        statements: How many statements to take out, one at a time. The other arguments are as in `check_stand_in`.

    Returns:
        Under `methods`, each one's `mean_error` and `mean_absolute_error` in places, and the `correlation` of the new
        places with the old. A negative error means that statements are put too low.
    """
    methods = list(dict.fromkeys([methods] if isinstance(methods, str) else methods or ["iterative"]))
    for method in methods:
        if method not in get_args(Insertion):
            raise unknown("method of insertion", method, get_args(Insertion))
    case = insertion_check.voters_to_test(_one_case(context, profile, options), voters, statements, seed)
    settings: Json = {"methods": methods, "statements": statements}
    budget = {"max_calls": max_calls, "max_tokens": max_tokens}
    return dict(
        _run(context, case, "insertion", settings, insertion_check.cost(case, **settings), estimate_only, **budget)
    )
