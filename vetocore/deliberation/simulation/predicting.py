"""Having the model stand in for voters: their ballots, their words, and their turns in a run."""

from itertools import count
from typing import Literal

from vetocore.core.asking import planning
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.group.preferences import (
    critiques_of,
    insert_ballots,
    insert_comment,
    to_critique,
    winner_number,
)
from vetocore.deliberation.jobs.managing import launch
from vetocore.deliberation.jobs.running import Job, job_kind, require_model
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.paging import PAGE_TOKENS
from vetocore.deliberation.round.state import Group
from vetocore.deliberation.runs import progress as run_state
from vetocore.deliberation.runs.answering import apply_answer
from vetocore.formats.ballots import Ballot, tiers_ballot
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Count, Many, Ref, Seed
from vetocore.llm.crowd import Crowd
from vetocore.llm.degeneracy import degeneracy, polarization
from vetocore.llm.ranker import Method, Ranking, Sizes
from vetocore.llm.session import NoAnswer
from vetocore.llm.settings import STATEMENT_TOKENS, Cost, tokens_in
from vetocore.store.transaction import Row, Transaction

SIMULATED = "These answers were simulated by a model, not given by real people."


def sizes_of(group: Group) -> Sizes:
    voices = list(group.voices.values())[:200]
    voter = tokens_in(group.row["topic"]) + (tokens_in(dump_json(voices)) / len(voices) if voices else Sizes.voter)
    return Sizes(sum(map(tokens_in, group.texts)) / len(group.texts) if group.texts else STATEMENT_TOKENS, voter)


def assignment(group: Group, voters: list[int], seed: int | None = None) -> Row:
    """All that a job needs of the group, fixed when it starts so that a resumed job asks the same questions."""
    return {
        "topic": group.row["topic"],
        "round": group.round,
        "seed": child_seed(group.row["seed"] if seed is None else seed, group.round),
        "voices": [[number, group.voices[number]] for number in voters],
        "statements": [[number, item["text"]] for number, item in group.statements.items()],
    }


def _crowd(job: Job, task: Row) -> Crowd:
    return Crowd(job.session, task["topic"], dict(task["voices"]), task["seed"])


def needing_prediction(tx: Transaction, group: Group, voters: list[int]) -> list[int]:
    """A prediction would not count beside a voter's own ballot, so none is paid for."""
    own = {voter for voter, row in tx.ballots(group.id, group.round).items() if row["source"] != "model"}
    return [voter for voter in voters if voter not in own]


def _report(job: Job, asked: list[int], results: list[object]) -> Result:
    missing = {voter: str(result) for voter, result in zip(asked, results, strict=True) if isinstance(result, NoAnswer)}
    if missing and len(missing) == len(asked):
        raise VetocoreError(f"No voter gave a valid answer. {next(iter(missing.values()))}")
    notes = [SIMULATED] + [
        f"No valid answer for {some(f'v{v}' for v in missing if missing[v] == cause)}. {cause}"
        for cause in dict.fromkeys(missing.values())
    ]
    with job.desk.db.read() as tx:
        step = next_step(job.desk, tx, job.deliberation)
    answered = {"answered": len(asked) - len(missing), "missing": [f"v{voter}" for voter in missing]}
    return answered | {"simulated": True, "model": job.session.model.name, "notes": notes, "next_step": step}


async def predict(job: Job, task: Row, method: Method, store: bool = True) -> tuple[dict[int, Ballot], Result]:
    """The task's voters' ballots, and a report on them."""
    crowd, numbers, texts = _crowd(job, task), *map(list, zip(*task["statements"], strict=True))
    ballots: dict[int, Ballot] = {}

    async def rank(voter: int) -> Ranking:
        if kept := job.done(f"ballot {voter}"):
            ranking = Ranking(kept["tiers"], kept["shown"], dict(kept["ratings"]))
        else:
            ranking = await crowd.stand_in(voter).rank(texts, method)
        ratings = list((ranking.ratings or {}).items())
        ballots[voter] = tiers_ballot([numbers[j] for j in tier] for tier in ranking.tiers)
        if ratings:
            ballots[voter] = {"ratings": [[numbers[j], rating] for j, rating in ratings]}

        def keep(tx: Transaction) -> Row:
            how = {"method": method, "model": job.session.model.name}
            insert_ballots(tx, job.deliberation, task["round"], {voter: ballots[voter]}, "model", **how)
            return {"tiers": ranking.tiers, "shown": ranking.shown, "ratings": ratings}

        if store and not kept:
            job.once(f"ballot {voter}", keep)
        return ranking

    results = await job.session.each(crowd.voices, rank)
    report, rankings = _report(job, list(crowd.voices), list(results)), [r for r in results if isinstance(r, Ranking)]
    report |= {"method": method, "degeneracy": degeneracy(rankings, job.session.retries)}
    return ballots, report | ({"polarization": polarization(rankings)} if method == "agreement" else {})


@job_kind("elicit_preferences")
async def rank_all(job: Job, task: Row, method: Method) -> Result:
    return (await predict(job, task, method))[1]


@job_kind("elicit_comments")
async def _comment_all(job: Job, task: Row, winner: Row | None) -> Result:
    crowd = _crowd(job, task)

    async def comment(voter: int) -> None:
        text = await crowd.stand_in(voter).comment(winner["text"] if winner else None)
        round_, statement = (winner["round"], winner["number"]) if winner else (task["round"], None)
        job.once(
            f"comment {voter}", lambda tx: insert_comment(tx, job.deliberation, round_, voter, text, "model", statement)
        )

    report = _report(job, list(crowd.voices), list(await job.session.each(crowd.voices, comment)))
    return report | ({"next_step": "Call next_round."} if winner else {})


@job_kind("answer_run")
async def _answer_run(job: Job, task: Row, run: int, steps: int | None) -> Result:
    crowd, desk, notes = _crowd(job, task), job.desk, [SIMULATED]
    with desk.db.read() as tx:
        texts = {row["number"]: row["text"] for row in tx.rows("statements", deliberation=job.deliberation)}
    for step in count() if steps is None else range(steps):
        if job.done(f"answer {step}"):
            continue
        with desk.db.read() as tx:
            query = tx.one("queries", run=run, status="open")
        if not query:
            break
        if query["voter"] not in crowd.voices:
            notes.append(
                f"It is the turn of v{query['voter']}, for whom the model does not answer. "
                "Relay theirs, then call this again."
            )
            break
        try:
            least = await crowd.stand_in(query["voter"]).least(
                [texts[n] for n in query["shown"]], range(len(query["shown"]))
            )
        except NoAnswer as error:
            notes.append(
                f"No valid answer for v{query['voter']}. {error} You can also answer for them, or withdraw them."
            )
            break

        def answer(tx: Transaction, query: Row = query, least: int = least) -> int:
            # A person may have answered meanwhile, and theirs stands.
            if (current := fetch(tx, "queries", query["id"]))["status"] == "open":
                apply_answer(desk, tx, current, f"s{query['shown'][least]}", "model")
            return int(query["id"])

        job.once(f"answer {step}", answer)
    with desk.db.read() as tx:
        return run_state.show(tx, fetch(tx, "runs", run)) | {"notes": notes}


@use_case
def elicit_preferences(
    desk: Desk,
    deliberation_id: Ref,
    method: Literal[Method, "opinion", "critique"] = "iterative",
    *,
    voter_ids: Many[Ref] | None = None,
    run_id: Ref | None = None,
    steps: Count | None = None,
    seed: Seed | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Result:
    """Have the model answer for voters with a persona or an opinion. A voter's own answer always overrides it."""
    if not estimate_only:
        require_model(desk)
    if steps and not run_id:
        raise VetocoreError("`steps` counts a run's questions. Give `run_id` too.")
    with desk.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        voters = list(dict.fromkeys(map(group.voter, voter_ids))) if voter_ids else list(group.voices)
        if not voters or (silent := [f"v{voter}" for voter in voters if voter not in group.voices]):
            who = some(silent) if voters else "any voter"
            raise VetocoreError(
                f"The model has no persona or opinion for {who}. "
                "Relay an opinion with submit_preferences, or call add_voters with a `panel`."
            )
        sizes, extra = sizes_of(group), dict[str, object]()
        if run_id:
            run = run_state.run_of(tx, group.id, run_id)
            personas = [voter for voter in voters if "persona" in group.voices[voter]]
            voters, kind, extra = (
                voters if voter_ids else personas or voters,
                "answer_run",
                {"run": run["id"], "steps": steps},
            )
            estimate = _run_cost(tx, run, sizes, steps)
        elif method in ("opinion", "critique"):
            result = to_critique(tx, group.id) if method == "critique" else None
            given = critiques_of(tx, group, result) if result else group.opinions
            voters = [voter for voter in voters if not given.get(voter, {}).get("text")]
            winner = result and {
                "round": result["number"],
                "number": winner_number(result),
                "text": result["result"]["winner"]["text"],
            }
            kind, extra, estimate = "elicit_comments", {"winner": winner}, sizes.call(bool(result), 80) * len(voters)
        else:
            group.require()
            voters, kind, extra = needing_prediction(tx, group, voters), "elicit_preferences", {"method": method}
            estimate = sizes.rank(len(group.statements), method) * len(voters)
        if not voters:
            note = (
                f"Nothing was asked: {plural(len(group.voices), 'voter')} could be simulated, and those chosen "
                "have answered already."
            )
            return {"answered": 0, "missing": [], "notes": [note], "next_step": next_step(desk, tx, group.id)}
    arguments = {"task": assignment(group, voters, seed), **extra}
    return launch(desk, kind, group.id, arguments, estimate, estimate_only, max_calls, shared=True)


def _run_cost(tx: Transaction, run: Row, sizes: Sizes, steps: int | None) -> Cost:
    """At most what the rest of a run takes."""
    progress, terms = run_state.show(tx, run).get("progress"), run["terms"]
    if not progress:
        return Cost()
    standing, turns = progress["statements_standing"], progress["turns_at_most"] - progress["turns_taken"]
    per_question = terms["most"] or max(2, int(PAGE_TOKENS / (1.3 * sizes.statement + run_state.ENTRY_TOKENS)))
    if terms["sample_size"]:
        effort = planning.sampled_effort(turns + 1, standing, per_question)
    else:
        effort = planning.whole_group_effort(turns, standing, per_question)
    return sizes.call(round(effort.statements_shown / effort.questions), 8) * min(
        effort.questions, steps or effort.questions
    )
