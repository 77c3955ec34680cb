"""A stored run as a state machine. Its plan and its answers are the whole truth, and the machine only a cache."""

from dataclasses import asdict
from fractions import Fraction

from vetocore.core.runs.planning import sample_size
from vetocore.core.runs.schedule import Schedule, draw_copies, sampled, whole_group
from vetocore.core.runs.veto_run import Question, VetoRun
from vetocore.deliberation.caches import LruCache
from vetocore.deliberation.context import Context
from vetocore.deliberation.paging import PAGE_TOKENS, token_limit
from vetocore.deliberation.round.comparing import merged
from vetocore.formats.ballots import build_profile
from vetocore.formats.text import dump_json
from vetocore.store.tables.runs import Plan, Query, Run, Terms
from vetocore.store.transaction import Transaction

ENTRY_TOKENS = 14  # A statement's id and the JSON around it, in a question.


def question_size(text: str) -> int:
    return token_limit(dump_json(text)) + ENTRY_TOKENS


def draw_schedule(plan: Plan, terms: Terms, seed: int, copies: list[int] | None = None) -> None:
    """Fill in the plan's schedule. `copies` counts the statements' draws, if a model made them."""
    epsilon = Fraction(terms["epsilon"])
    if terms["delta"] is None:
        schedule = whole_group(plan.weights, plan.mass, seed, epsilon)
    else:
        size = sample_size(epsilon, terms["delta"], terms["bound"])
        schedule = sampled(plan.weights, copies or draw_copies(plan.mass, size, seed), seed)
    plan.schedule = asdict(schedule)
    plan.schedule["order"] = [j for j in schedule.order if plan.statements[j] not in plan.withdrawn]


class Machine:
    def __init__(self, tx: Transaction, run: Run) -> None:
        self.version = run.version
        self.plan = plan = tx.plans.of(run)
        text_of = {statement.number: statement.text for statement in tx.statements.page(run.deliberation)}
        self.texts = [text_of[number] for number in plan.statements]
        self.column = {number: j for j, number in enumerate(plan.statements)}
        self._row = {number: i for i, number in enumerate(plan.voters)}
        known = None
        if any(plan.ballots):
            into = dict(plan.merged)
            ballots = (merged(tx.ballots.get(run.deliberation, n).ballot, into) if n else None for n in plan.ballots)
            known = build_profile(ballots, len(plan.voters), plan.statements)
        answers = [(self.question(query), self.column[query.least or 0]) for query in tx.queries.answered_in(run.id)]
        self.run = VetoRun(
            Schedule(**plan.schedule),
            most=run.terms["most"],
            sizes=[question_size(text) for text in self.texts],
            room=PAGE_TOKENS,
            known=known,
            answers=answers,
        )

    def question(self, query: Query) -> Question:
        return Question(self._row[query.voter], tuple(self.column[number] for number in query.shown))


def take_machine(context: Context, tx: Transaction, run: Run) -> Machine:
    """The caller may change it, and hands it back through `advance`. After a rollback it is simply gone."""
    machine = machines(context).take(run.id)
    if machine and machine.version == run.version:
        return machine
    return Machine(tx, run)


def machines(context: Context) -> LruCache[Machine]:
    """The state machines of recent runs, by the run's id."""
    return context.caches.of(Machine, 64)
