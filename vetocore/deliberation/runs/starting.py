"""Planning and storing a new veto run."""

from collections import Counter
from fractions import Fraction

from vetocore.core.coverage import mostly_unlisted
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import whole
from vetocore.core.notices import notice
from vetocore.core.runs import planning
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.facts import add_notice
from vetocore.deliberation.runs.machine import draw_schedule
from vetocore.deliberation.runs.planning import per_question
from vetocore.deliberation.runs.progress import advance, close_run
from vetocore.deliberation.runs.result import RunStep, show
from vetocore.store.tables.runs import Plan, Terms
from vetocore.store.transaction import Transaction


def begin_run(
    context: Context, tx: Transaction, group: Group, terms: Terms, drawn: Counter[int] | None = None
) -> RunStep:
    """Store a new run and return its first step. `drawn` counts each statement's draws, if a model made them."""
    group.require()
    if drawn and not drawn.keys() <= group.statements.keys():
        raise VetocoreError("Some of the drawn statements were withdrawn before the run began. Call start_run again.")
    seed = terms["seed"]
    if seed is None:
        seed = terms["seed"] = child_seed(group.row.seed, "run", tx.runs.total(group.id))
    if _has_short_ballots(tx, group):
        add_notice(terms, notice("short_ballots"))
    for earlier in tx.runs.asking(group.id):
        if earlier.revision != group.row.revision:
            close_run(tx, earlier, "a newer run covers the group as it has changed since.")

    plan = _plan(tx, group, drawn)
    draw_schedule(plan, terms, seed, plan.mass if drawn else None)
    run = tx.runs.add(group.id, group.round, group.row.revision, terms)
    tx.plans.put(run, plan)
    epsilon = float(Fraction(terms["epsilon"]))
    tx.transcript.log(
        group.id, "run started", run.id, query=terms["query"], epsilon=epsilon, delta=terms["delta"], seed=seed
    )

    step = show(tx, advance(context, tx, run))
    step["seed"] = seed
    each = per_question(terms["query"], terms["most"], group)
    if size := terms["sample_size"]:
        step["sample_size"] = size
        step["questions_at_most"] = planning.sampled_effort(size, len(plan.schedule["order"]), each).questions
    else:
        step["questions_at_most"] = planning.whole_group_effort(len(plan.voters), len(plan.statements), each).questions
    return step


def _has_short_ballots(tx: Transaction, group: Group) -> bool:
    ballots = evidence.counted_ballots(tx, group.scope)
    given = {voter: evidence.Preferences(cast.ballot, cast.source) for voter, cast in ballots.items()}
    return bool(given) and mostly_unlisted(group.profile(given))


def _plan(tx: Transaction, group: Group, drawn: Counter[int] | None) -> Plan:
    counted = evidence.counted_ballots(tx, group.scope)
    ballots: list[int | None] = []
    for number, voter in group.voters.items():
        cast = counted.get(number)
        # A prediction stands in for a persona, but a real person is asked.
        if cast and (cast.source != "model" or voter.persona):
            ballots.append(cast.number)
        else:
            ballots.append(None)
    statements = sorted(drawn or group.statements)
    return Plan(
        voters=list(group.voters),
        weights=whole(group.weights),
        counts=[voter.count for voter in group.voters.values()],
        statements=statements,
        mass=[drawn[number] for number in statements] if drawn else whole(group.mass),
        withdrawn=[],
        ballots=ballots,
        schedule={},
        merged=list(group.scope.merged.items()),
    )
