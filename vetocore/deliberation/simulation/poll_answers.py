"""Having the model answer a poll for personas."""

from math import ceil

from vetocore.deliberation.ids import find_poll
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.polls.answering import apply_poll_answer
from vetocore.deliberation.polls.fitting import refit
from vetocore.deliberation.polls.serving import QuestionServer
from vetocore.deliberation.simulation.assignment import Assignment, Elicited, crowd_of, report_on
from vetocore.llm.ranker import StandIn, TokenSizes
from vetocore.llm.session import NoAnswer
from vetocore.llm.settings import Cost
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.transaction import Transaction

# Voters rate in this many waves, so that later ones see the contenders that earlier ones found.
WAVES = 8


def poll_cost(poll: PollRow, statements: int, sizes: TokenSizes, voters: int) -> Cost:
    """Estimate the most that it costs: a persona gives all its ratings in one call, and each comparison in another."""
    comparisons = sizes.call(2, 8) * (poll.follow_up * voters)
    if poll.status == "confirming":
        return comparisons
    ratings = sizes.rank(min(poll.per_person, statements), "agreement") * voters
    return ratings + comparisons if poll.one_visit else ratings


@job_kind("answer_poll")
async def answer_for_personas(job: Job, task: Assignment, poll: int) -> Elicited:
    """Answer every question that the personas have now: their ratings, and any comparisons that are due."""
    crowd = crowd_of(job, task)
    voters = list(crowd.voices)
    size = ceil(len(voters) / WAVES)
    outcome: dict[int, object] = dict.fromkeys(voters)

    async def visit(voter: int) -> bool:
        return await _answer_next(job, poll, voter, crowd.stand_in(voter))

    busy = True
    while busy:
        busy = False
        for start in range(0, len(voters), size):
            with job.context.db.read() as tx:
                row = find_poll(tx, poll)
            refit(job.context, row, exact=start == 0)
            wave = [voter for voter in voters[start : start + size] if not isinstance(outcome[voter], NoAnswer)]
            for voter, result in zip(wave, await job.session.each(wave, visit), strict=True):
                outcome[voter] = result
                busy = busy or result is True
    return report_on(job, voters, list(outcome.values()))


async def _answer_next(job: Job, poll: int, voter: int, stand_in: StandIn) -> bool:
    """Answer one persona's next questions, and return whether there were any."""
    with job.context.db.write() as tx:
        row = find_poll(tx, poll)
        if tx.voters.get(row.deliberation, voter).withdrawn:
            return False
        questions = QuestionServer(tx, row).all_for(voter)
        if not questions:
            return False
        leader = questions[0].leader
        numbers = [leader, questions[0].statement] if leader else [question.statement for question in questions]
        texts = [tx.statements.get(row.deliberation, number).text for number in numbers]
    if leader:
        answers = [numbers[await stand_in.least(texts, [0, 1])]]
    else:
        agreement = (await stand_in.rank(texts, "agreement")).ratings or {}
        answers = [1 + agreement[k] * 5 // 11 for k in range(len(texts))]  # From 0 to 10, onto 1 to 5.
    with job.context.db.write() as tx:
        for question, answer in zip(questions, answers, strict=True):
            _keep(tx, question, answer)
    return True


def _keep(tx: Transaction, asked: PollQuestion, answer: int) -> None:
    """Store the model's answer, unless a person has answered or skipped the question meanwhile."""
    poll, question = find_poll(tx, asked.poll), tx.poll_questions.find(asked.id)
    if question and question.waiting and poll.status != "closed":
        apply_poll_answer(tx, poll, question, answer, "model")
