"""Naming the next step."""

from vetocore.core.errors import plural
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round import evidence, finalists, winner
from vetocore.store.results import from_stored
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.rounds import Round
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import if_offered, offers

# Past these sizes, taking turns stalls and ranking everything tires people.
RUN_VOTERS, RANKING_STATEMENTS = 12, 12
_ASK_FOR_STANCES = "To learn whether people accept it, relay their `accepts` and `rejects` with submit_preferences."
_AWAIT_REPLIES = "Once most have replied, call mediate: it gives their verdict, or redrafts if they are divided."
_MEDIATE = (
    "Tell the user the result's `summary`: the group has not agreed. Relay any critiques with submit_preferences, "
    "then call mediate to draft a statement that every camp can accept."
)


def next_step(context: Context, tx: Transaction, deliberation: int) -> str:
    row = find_deliberation(tx, deliberation)
    step = _in_the_round(context, tx, row)
    if waiting := tx.proposals.count_waiting(row.id):
        how = if_offered("moderate", "See moderate.", "Deciding on proposals")
        return f"Waiting for approval: {plural(waiting, 'proposal')}. {how} {step}"
    return step


def _in_the_round(context: Context, tx: Transaction, row: Deliberation) -> str:
    voters = tx.voters.count_current(row.id)
    if not voters and tx.invitations.of(row.id):
        return f"Nobody has joined yet. Share the join link{if_offered('add_voters', ', or call add_voters')}."
    if not voters:
        return if_offered("add_voters", "Call add_voters.", "Adding people")
    if poll := tx.polls.open_in(row.id):
        then = "confirm" if poll.status == "rating" else "close"
        step = f"Call poll_questions and answer_poll for whoever is there, then manage_poll with action {then}."
        return f"Poll p{poll.id} is open. {if_offered('manage_poll', step, 'Going on with it')}"
    if runs := tx.runs.asking(row.id):
        run = f"r{runs[-1].id}"
        return if_offered("next_query", f"Call next_query with run_id {run}.", f"Going on with run {run}")
    if (unfinished := tx.mediations.unfinished(row.id)) and unfinished.round == row.round:
        return "A mediation waits for your drafts. Call mediate to see its brief."
    if (mediated := finalists.awaiting_people(tx, row)) and mediated.revision == row.revision:
        if tx.transcript.last_of(row.id, "stances") > tx.transcript.last_of(row.id, "mediated"):
            return _AWAIT_REPLIES
        return finalists.how_to_ask(tx, row)
    result = tx.rounds.find(row.id, row.round)
    if result and winner.still_holds(tx, row, result):
        return after_a_winner(tx, result)
    return _toward_a_winner(context, tx, row, voters)


def share_or_improve() -> str:
    """What to do with a winner that the group is not known to reject."""
    improve = "relay critiques with submit_preferences, then call mediate"
    if offers("next_round"):
        improve = "see explain_statement and relay critiques with submit_preferences, then call next_round"
    return (
        "Tell the user the result's `summary`, or send the group the `message`; export_report shows more. "
        f"To improve on the winner, {improve}."
    )


def after_a_winner(tx: Transaction, result: Round) -> str:
    """What to do once the round has this result."""
    facts = from_stored(result.result, "")
    is_split = facts.verdict in ("divided", "rejected") and facts.bridge is None
    first_step = _MEDIATE if is_split else share_or_improve()
    if facts.bridge:
        first_step += " To make the `bridge` the winner, call select_statement with rule accepted_core."
    if facts.verdict == "unknown" and not result.result["simulated"]:
        first_step += f" {_ASK_FOR_STANCES}"
    if not tx.comments.count_critiques(result.deliberation):
        return first_step
    voters = {voter.number for voter in tx.voters.page(result.deliberation) if not voter.withdrawn}
    given = len(evidence.critiques(tx, result, voters))
    if not given:
        return first_step
    improve = "next_round" if offers("next_round") else "mediate"
    go_on = f"{improve} to improve on the winner, or export_report to finish."
    if is_split:
        go_on = "mediate to draft a statement that every camp can accept."
    if given == len(voters):
        return f"Every critique is in. Call {go_on}"
    return f"No critique yet from {plural(len(voters) - given, 'voter')}. Relay more, or call {go_on}"


def _toward_a_winner(context: Context, tx: Transaction, row: Deliberation, voters: int) -> str:
    def or_model(tool: str) -> str:
        return f" (or {tool} to have the model do it)" if context.model and offers(tool) else ""

    answered = evidence.has_answers(tx, row.id, row.round)
    unrevised = not answered and not tx.statements.count_current(row.id, added_in_round=row.round)
    statements = tx.statements.count_current(row.id)
    mediation = tx.mediations.last_finished(row.id)
    if mediation and mediation.round == row.round and not answered:
        return _AWAIT_REPLIES
    if unrevised and statements > 1 and mediation and mediation.round == row.round - 1:
        if not offers("start_poll"):
            return "Relay people's ratings of the finalists with submit_preferences."
        return "Call start_poll, so that people rate the finalists; or relay their ratings with submit_preferences."
    if unrevised or statements < 2:
        kind = "revised" if row.round > 1 else "candidate"
        step = f"Call add_statements with {kind} statements{or_model('sample_statements')}."
        step = if_offered("add_statements", step, "Adding statements")
        if row.round > 1 or tx.comments.last_number(row.id):
            step += " Or call mediate, to draft a compromise from what people have said."
        return step
    is_large = voters > RUN_VOTERS or statements > RANKING_STATEMENTS
    if is_large and offers("start_poll"):
        ask = (
            "For real people, call start_poll: a few ratings each, all at once. For rankings that you already have, "
            f"submit_preferences{or_model('elicit_preferences')}."
        )
    else:
        ask = f"Call submit_preferences{or_model('elicit_preferences')}."
        ask += if_offered("start_poll", " Or use ballot_links, or start_poll for short questions to all at once.")
        if not is_large:
            ask += if_offered("start_run", " Or call start_run, which asks one person at a time.")
    if answered:
        ask += " Or call select_statement now, for an estimate."
    if waiting := voters - tx.ballots.count_voters(row.id, row.round):
        return f"No ballot yet from {plural(waiting, 'voter')}. {ask}"
    if tx.transcript.last_of(row.id, "statements added") > tx.transcript.last_of(row.id, "ballots"):
        return f"Statements came in after the last ballot. {ask}"
    return "Call select_statement."
