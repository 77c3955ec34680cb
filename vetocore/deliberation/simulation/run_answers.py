"""Having the model take voters' turns in a run."""

from functools import partial
from itertools import count

from vetocore.core.runs import planning
from vetocore.deliberation.ids import find_query, find_run
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.paging import PAGE_TOKENS
from vetocore.deliberation.runs.answering import apply_answer
from vetocore.deliberation.runs.machine import ENTRY_TOKENS
from vetocore.deliberation.runs.result import RunStep, show
from vetocore.deliberation.simulation.assignment import SIMULATED, Assignment, crowd_of
from vetocore.llm.ranker import TokenSizes
from vetocore.llm.session import NoAnswer
from vetocore.llm.settings import Cost
from vetocore.store.tables.runs import Run
from vetocore.store.transaction import Transaction


@job_kind("answer_run")
async def answer_run(job: Job, task: Assignment, run: int, steps: int | None) -> RunStep:
    crowd, notes = crowd_of(job, task), [SIMULATED]
    with job.context.db.read() as tx:
        texts = {statement.number: statement.text for statement in tx.statements.page(job.deliberation)}

    def answer(query_id: int, least: int, tx: Transaction) -> int:
        query = find_query(tx, query_id)
        if query.status == "open":  # A person may have answered meanwhile, and theirs stands.
            apply_answer(job.context, tx, query, f"s{least}", "model")
        return query_id

    for step in count() if steps is None else range(steps):
        if job.done(f"answer {step}"):
            continue
        with job.context.db.read() as tx:
            query = tx.queries.open_in(run)
        if not query:
            break
        if query.voter not in crowd.voices:
            notes.append(
                f"It is the turn of v{query.voter}, for whom the model does not answer. "
                "Relay theirs, then call this again."
            )
            break
        shown = [texts[number] for number in query.shown]
        try:
            position = await crowd.stand_in(query.voter).least(shown, range(len(shown)))
        except NoAnswer as error:
            notes.append(f"No valid answer for v{query.voter}. {error} You can also answer for them, or withdraw them.")
            break
        job.once(f"answer {step}", partial(answer, query.id, query.shown[position]))
    with job.context.db.read() as tx:
        result = show(tx, find_run(tx, run))
    result["notes"] = notes + job.session.notes
    return result


def run_cost(tx: Transaction, run: Run, sizes: TokenSizes, steps: int | None) -> Cost:
    """At most what the rest of a run takes."""
    progress = show(tx, run).get("progress")
    if not progress:
        return Cost()
    standing, turns = progress["statements_standing"], progress["turns_at_most"] - progress["turns_taken"]
    per_question = run.terms["most"] or max(2, int(PAGE_TOKENS / (1.3 * sizes.statement + ENTRY_TOKENS)))
    if run.terms["sample_size"]:
        effort = planning.sampled_effort(turns + 1, standing, per_question)
    else:
        effort = planning.whole_group_effort(turns, standing, per_question)
    questions = min(effort.questions, steps or effort.questions)
    return sizes.call(round(effort.statements_shown / effort.questions), 8) * questions
