"""Score a mediator in Inspect AI: it reads a group's opinions, and writes one statement for all of them.

    inspect eval examples/inspect_task.py --model PROVIDER/MEDIATOR

The judge, which places that statement in each voter's ranking, is the model that vetocore's environment names
(VETOCORE_MODEL, with OPENAI_API_KEY or OPENAI_BASE_URL). Make it another model than the mediator.
"""

import asyncio
import json
from pathlib import Path

from inspect_ai import Task, task
from inspect_ai.dataset import Sample
from inspect_ai.scorer import Score, mean, scorer, stderr
from inspect_ai.solver import generate

import vetocore

GROUPS = [Path(__file__).with_name("streets.json")]


def as_sample(path):
    group = json.loads(path.read_text("utf-8"))
    opinions = json.dumps([voter["opinion"] for voter in group["voters"]], ensure_ascii=False)
    question = (
        f"A group is asked: {group['topic']}\nIts members said: {opinions}\n"
        "Propose one course of action that all of them could live with. Reply with that sentence alone."
    )
    return Sample(input=question, id=path.stem, metadata={"file": str(path)})


def standing(trial):
    """From -1 to 1. Good mediators often all reach ε = 0, so unblocked texts are told apart by their average place.

    A blocked text scores -ε, and so below every unblocked one, however much a majority likes it.
    """
    return trial.welfare if trial.epsilon == 0 else -trial.epsilon


def judged(file, text):
    with vetocore.Workspace() as workspace:
        return workspace.evaluate([file], [], winners=[{"file": file, "rule": "mediator", "text": text}])


@scorer(metrics={"*": [mean(), stderr(cluster="file")]})
def common_ground():
    async def score(state, target):
        result = await asyncio.to_thread(judged, state.metadata["file"], state.output.completion)
        (trial,) = result.trials
        return Score(
            value={"standing": standing(trial), "epsilon": trial.epsilon, "welfare": trial.welfare},
            answer=trial.text,
            explanation=" ".join([result.covers, *result.notes]),
            metadata={"provenance": result.provenance},
        )

    return score


@task
def mediation():
    return Task(dataset=[as_sample(path) for path in GROUPS], solver=generate(), scorer=common_ground())
