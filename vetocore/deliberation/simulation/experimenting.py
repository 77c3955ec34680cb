"""Running an experiment as a job, which is paid for once and can be resumed and extended."""

import re
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.running import Job, job_kind, require_model
from vetocore.deliberation.jobs.starting import CostEstimate, estimated
from vetocore.deliberation.simulation.evaluating import SELF_JUDGED, Evaluated, profile_from, shown
from vetocore.deliberation.simulation.handover import Handover, Json, findings_of, keep_findings, launch_with, received
from vetocore.deliberation.simulation.job_models import JobModels
from vetocore.evaluation.entrants import DEFAULT_MODEL
from vetocore.evaluation.experiment import Experiment, load_experiment
from vetocore.evaluation.experiment_run import ExperimentRun
from vetocore.evaluation.judges import FunctionJudge, Judge, ModelJudge, PreferenceModel
from vetocore.evaluation.results import Evaluation, from_stored
from vetocore.evaluation.roles import Cast
from vetocore.formats import native
from vetocore.formats.text import dump_json, write_file
from vetocore.llm.settings import Cost, CostDict

Config = str | Path | dict[str, Any]
NOTHING_STORED = "This is the cost with no reply stored. A repeated or extended experiment costs less, or nothing."


@dataclass(frozen=True, repr=False)
class Study:
    """An experiment's result, as `Workspace.run_experiment` returns it.

    Attributes:
        evaluation: The trials, with their statistics, tables and plot.
        profiles: The simulated profiles, by name.
        cost: What this job paid, over all its sittings if it was resumed. It leaves out the reused replies.
        personas: Each profile's voters, in the form that `evaluate` takes as `personas`.
        cost_by_model: The cost, by the names that the experiment gives its models.
        reused: How many questions were answered by replies that an earlier experiment paid for.
    """

    evaluation: Evaluation
    profiles: dict[str, Profile]
    cost: CostDict
    personas: dict[str, list[str]] = field(default_factory=dict)
    cost_by_model: dict[str, CostDict] = field(default_factory=dict)
    reused: int = 0

    def __repr__(self) -> str:
        return f"<Study that cost {plural(self.cost['calls'], 'call')}: {self.evaluation!r}>"

    def _repr_html_(self) -> str:
        cost = f"It cost {plural(self.cost['calls'], 'call')} and {self.cost['tokens']:,} tokens."
        return f"{self.evaluation._repr_html_()}<p>{cost}</p>"

    def save_profiles(self, folder: str | Path) -> None:
        """Write each profile as JSON, with its personas and the models that made it. The folder is made if need be."""
        make_folder(folder)
        provenance = self.evaluation.provenance
        made_by = {
            key: value for key, value in provenance.items() if key in ("version", "seed", "models", "preferences")
        }
        for name, profile in self.profiles.items():
            document = native.write_document(profile)
            document["description"] = clip(f"Simulated by {dump_json(made_by)}", limits.TEXT_BYTES // 2)
            for voter, persona in zip(document["voters"], self.personas.get(name, ()), strict=False):
                voter["persona"] = persona
            write_file(Path(folder) / f"{name}.json", dump_json(document))


def make_folder(folder: str | Path) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise VetocoreError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from None


def _priced(total: Cost, costs: Mapping[str, Cost], roles: Cast) -> CostDict:
    """The total, with a price if every model that has a cost has prices."""
    if len(roles) == 1:
        return total.to_dict(next(iter(roles.values())).model)
    result = total.to_dict(None)
    parts = [cost.to_dict(roles[alias].model) for alias, cost in costs.items() if cost.calls]
    if parts and all("price" in part for part in parts):
        result["price"] = round(sum(part["price"] for part in parts), 4)
    return result


def _ready_cast(context: Context, experiment: Experiment, own_preferences: bool) -> Cast:
    """The models at work, once each is known to have an endpoint and its key."""
    roles = experiment.cast(context.model, own_preferences)
    for alias, role in roles.items():
        if alias != DEFAULT_MODEL:
            experiment.models[alias].require_access(alias, context.model)
        elif experiment.models and not context.model:
            raise VetocoreError(f"No model is the {role.parts[-1]}. Name one of the `models` for that role.")
        else:
            require_model(context)
    return roles


async def _run(job: Job, config: Json, ticket: str = "", own_preferences: bool = False) -> Evaluated:
    experiment = load_experiment(config)
    roles = _ready_cast(job.context, experiment, own_preferences)
    with received(job, ticket, own_preferences) as handover:
        async with JobModels(job, roles) as models:
            judge: Judge
            if handover.preferences:
                judge = FunctionJudge(handover.preferences)
            else:
                judge = ModelJudge(models.session(experiment.judge), models, experiment.method, experiment.insertion)
            evaluation, cases = await ExperimentRun(experiment, models.session, judge, handover.executor).result()
    if experiment.judged_by_their_writer(roles):
        evaluation.notes.append(SELF_JUDGED)
    elif namesakes := experiment.judged_by_their_writer(roles, lambda writer, judge: writer.name == judge.name):
        evaluation.notes.append(
            f"The judge has the same model name as the writer of {some(namesakes, 3)}, at another address. "
            "If they are one model, it judged its own texts, which may flatter them."
        )
    evaluation.notes.extend(models.notes)
    evaluation.provenance.update(models.record(roles))
    costs = models.costs()
    findings = {
        **evaluation.to_dict(True),
        "profiles": {case.name: native.write_document(case.profile) for case in cases},
        "personas": {case.name: [case.persona(row) for row in case.voices] for case in cases},
        "cost": _priced(job.spent(), costs, roles),
        "cost_by_model": {alias: cost.to_dict(roles[alias].model) for alias, cost in costs.items()},
        "reused": models.reused,
    }
    keep_findings(job, findings)
    return shown(evaluation)


_experiment = job_kind("experiment")(_run)
_arena = job_kind("arena", own_models=True)(_run)


def estimate_experiment(
    context: Context,
    config: Config,
    *,
    preferences: PreferenceModel | None = None,
    max_calls: int | None = None,
    max_tokens: int | None = None,
) -> CostEstimate:
    """Estimate what an experiment would cost if no reply were stored yet. Nothing is sent.

    Its arguments are those of `run_experiment`.

    Returns:
        The `estimate`, the `budget`, and whether it is `within_budget`.
    """
    experiment, own_preferences = load_experiment(config), preferences is not None
    costs = experiment.estimate(own_preferences)
    total = sum(costs.values(), Cost())
    plan = estimated(context, total, max_calls, max_tokens)
    plan["estimate"] = _priced(total, costs, experiment.cast(context.model, own_preferences))
    plan["notes"].append(NOTHING_STORED)
    if experiment.models:
        plan["next_step"] = "Run the experiment to go ahead."
    return plan


def run_experiment(
    context: Context,
    config: Config,
    *,
    preferences: PreferenceModel | None = None,
    executor: Executor | None = None,
    max_calls: int | None = None,
    max_tokens: int | None = None,
) -> Study:
    """Run an experiment. Running it again, changed or not, works it out afresh and pays only for new questions.

    Args:
        config: A TOML file, or a dict with the same keys.
        preferences: A function of a persona and a list of texts that scores each text, to take the judge's place.
        executor: Spreads the trials that need no model over processes or a cluster.
        max_calls: The budget of calls, for all the models together. By default it is that of the workspace's model.
        max_tokens: The budget of tokens, likewise.

    Returns:
        The evaluation, the profiles with their personas, and the cost.
    """
    experiment, own_preferences = load_experiment(config), preferences is not None
    roles = _ready_cast(context, experiment, own_preferences)
    reply = launch_with(
        context,
        _arena if experiment.models else _experiment,
        {"config": experiment.model_dump()},
        sum(experiment.estimate(own_preferences).values(), Cost()),
        roles,
        Handover(preferences, executor),
        max_calls=max_calls,
        max_tokens=max_tokens,
    )
    found = findings_of(context, reply)
    file_names = {name: re.sub(r"[^\w-]", "_", name) for name in found["profiles"]}
    return Study(
        from_stored(found),
        {file_names[name]: profile_from(document) for name, document in found["profiles"].items()},
        found["cost"],
        {file_names[name]: personas for name, personas in found["personas"].items()},
        found["cost_by_model"],
        found["reused"],
    )
