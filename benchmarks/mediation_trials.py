"""The mediator's real prompts, on the model that the environment names. This makes calls that may cost money.

    python -m benchmarks.mediation_trials [CASE ...] [--data FOLDER] [--steps 2] [--drafts 3]

Each case prints its finalists, and the judge's error beside the baseline. Where people gave words, a second model then
rates the finalists as each member, blind, beside a statement written in one shot. VETOCORE_RATER_MODEL and
VETOCORE_RATER_BASE_URL name that model; by default the first stands in, and the output says so.
"""

import argparse
import json
import os
import tempfile
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import openai

import vetocore as vc
from benchmarks.common import table

# Model-written, as are the people of the poll.
FIVE_OPINIONS = {
    "topic": "Where should our team hold this year's away day?",
    "opinions": [
        "I want to get outdoors. A proper hike, and no meeting rooms for once.",
        "I use a wheelchair. Last year I sat in the car park while everyone walked. I won't do that again.",
        "I have to collect my son at five, so nothing far away and nothing overnight.",
        "The evening is the best part. Dinner and drinks are where people really talk.",
        "Money is tight, and I don't drink. Keep it cheap, and give us time to plan next year's work.",
    ],
}
EXPORTS = {"brexit": "brexit-consensus", "bowling-green": "american-assembly.bowling-green"}
ONE_SHOT = "Here are a group's opinions on a question. Write a consensus statement. Reply with the statement only."


def five_opinions(ws, data):
    d = ws.create_deliberation(FIVE_OPINIONS["topic"])["deliberation_id"]
    ws.add_voters(d, [{"opinion": opinion} for opinion in FIVE_OPINIONS["opinions"]])
    return d, FIVE_OPINIONS["opinions"]


def poll(ws, data):
    """Nine people against five. They only tap, so the mediator never sees the opinions that the rater plays them by."""
    example = json.loads(files("vetocore.cli").joinpath("demo_divided.json").read_text("utf-8"))
    d = ws.create_deliberation(example["topic"])["deliberation_id"]
    voters = ws.add_voters(d, [voter["name"] for voter in example["voters"]])["voter_ids"]
    ws.add_statements(d, example["statements"])
    ratings = {id_: voter["ratings"] for id_, voter in zip(voters, example["voters"], strict=True)}
    p = ws.start_poll(d, follow_up=0)["poll_id"]
    while questions := ws.poll_questions(p, voters)["questions"]:
        answers = [
            {"question_id": q["question_id"], "rating": ratings[q["voter_id"]][int(q["statement_ids"][0][1:]) - 1]}
            for q in questions
        ]
        ws.answer_poll(p, answers)
    ws.manage_poll(p, "close")
    # Some then say why, as on the result's page.
    said = [{"voter_id": voters[k], "critique": example["voters"][k]["opinion"]} for k in (0, 3, 9, 11)]
    ws.submit_preferences(d, said)
    return d, [voter["opinion"] for voter in example["voters"]]


def export(name):
    def load(ws, data):
        if data is None:
            raise SystemExit(f"The case {name} needs --data, the folder that holds polis/{EXPORTS[name]}.")
        return ws.import_file(data / "polis" / EXPORTS[name])["deliberation_id"], []

    return load


CASES = {"five": five_opinions, "poll": poll, **{name: export(name) for name in EXPORTS}}


def one_shot(model, topic, opinions):
    """It is given every opinion, which in the poll is more than the mediator saw."""
    with openai.OpenAI(base_url=model.base_url, api_key=model.api_key or "none", timeout=model.timeout) as client:
        material = "\n".join([f"Question: {topic}", *(f"- {opinion}" for opinion in opinions)])
        messages = [{"role": "user", "content": f"{ONE_SHOT}\n\n{material}"}]
        return client.chat.completions.create(model=model.name, messages=messages).choices[0].message.content.strip()


def rate_blind(rater, folder, topic, opinions, texts):
    """Members x texts, from 0 to 10. Each member gets the texts shuffled, under random codes."""
    with vc.Workspace(f"{folder}/rating.db", model=rater) as ws:
        d = ws.create_deliberation(topic)["deliberation_id"]
        ws.add_voters(d, [{"opinion": opinion} for opinion in opinions])
        ws.add_statements(d, texts)
        ws.elicit_preferences(d, "agreement")
        return ws.profile(d).ratings


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--data", type=Path, help="the folder of reference data, with polis/")
    parser.add_argument("--steps", type=int, default=2)
    parser.add_argument("--drafts", type=int, default=3)
    parser.add_argument("--no-rating", action="store_true", help="leave out the comparison with one shot")
    arguments, model = parser.parse_args(), vc.Model.from_env()
    if model is None or set(arguments.cases) - CASES.keys():
        parser.error(f"set OPENAI_API_KEY or OPENAI_BASE_URL, and choose cases from {', '.join(CASES)}")
    name, url = os.environ.get("VETOCORE_RATER_MODEL"), os.environ.get("VETOCORE_RATER_BASE_URL")
    rater = replace(model, name=name or model.name, base_url=url or model.base_url)
    if url:
        rater = replace(rater, api_key=os.environ.get("VETOCORE_RATER_API_KEY"))
    rows = []
    with tempfile.TemporaryDirectory() as folder, vc.Workspace(f"{folder}/trials.db", model=model) as ws:
        for case in arguments.cases or CASES:
            d, opinions = CASES[case](ws, arguments.data)
            result = ws.mediate(d, arguments.steps, arguments.drafts)
            print(f"## {case}\n\n{result.get('summary') or result['next_step']}\n", flush=True)
            texts = [finalist["text"] for finalist in result["finalists"]]
            table(
                ["Finalist", "Predicted, lowest"], ([each["text"], each["acceptance"]] for each in result["finalists"])
            )
            check = result.get("judge_check")
            errors = (
                [f"{100 * check['error']:.0f}", f"{100 * check['baseline']:.0f}", check["statements"]]
                if check
                else ["-"] * 3
            )
            rows.append([case, result["verdict"], result["cost"]["calls"], *errors])
            if opinions and not arguments.no_rating:
                topic = ws.profile(d).topic
                texts.append(one_shot(model, topic, opinions))
                ratings = rate_blind(rater, folder, topic, opinions, texts)
                labels = [*(f"Finalist {k}" for k in range(1, len(texts))), f"One shot: {' '.join(texts[-1].split())}"]
                print(f"Model-judged, by {'the same model' if rater == model else rater.name}, from 0 to 10:\n")
                figures = (np.nanmean(ratings, 0).round(1), np.nanmin(ratings, 0), (ratings >= 5).sum(0))
                table(["Text", "Mean", "Lowest", f"5 or more, of {len(opinions)}"], zip(labels, *figures, strict=True))
    table(["Case", "Predicted verdict", "Calls", "Judge's error", "Baseline", "Hidden statements"], rows)


if __name__ == "__main__":
    main()
