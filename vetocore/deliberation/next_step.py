"""Naming the next step."""

from vetocore.core.errors import plural
from vetocore.deliberation.context import Desk, fetch
from vetocore.store.transaction import Transaction

AFTER_A_WINNER = (
    "Tell the group the winner, its guarantee and whom it covers; export_report explains it. To improve on it, "
    "relay critiques with submit_preferences, then call next_round."
)


def next_step(desk: Desk, tx: Transaction, deliberation: int) -> str:
    row, of = fetch(tx, "deliberations", deliberation), {"deliberation": deliberation}
    round_, or_model = row["round"], " (or {} to have the model do it)" if desk.model else ""
    if not (voters := tx.count("voters", **of, withdrawn=0)):
        return "Call add_voters."
    result = tx.one("rounds", **of, number=round_)
    if run := tx.one("runs", **of, status="asking"):
        return f"Call next_query with run_id r{run['id']}."
    if result and result["result"]["revision"] == row["revision"]:
        return AFTER_A_WINNER
    with_ballots = tx.voters_with_ballots(deliberation, round_)
    unrevised = not with_ballots and not tx.count("statements", **of, round=round_, status="current")
    if unrevised or tx.count("statements", **of, status="current") < 2:
        kind = "revised" if round_ > 1 else "candidate"
        return f"Call add_statements with {kind} statements{or_model.format('sample_statements')}."
    ask = (
        f"Call submit_preferences{or_model.format('elicit_preferences')}, start_run to ask short questions, or "
        "ballot_links."
    )
    or_now = " Or call select_statement now, for bounds." * bool(with_ballots)
    if waiting := voters - with_ballots:
        return f"No ballot yet from {plural(waiting, 'voter')}. {ask}{or_now}"
    added, ranked = (
        tx.rows("events", **of, kind=kind, newest=True, limit=1) for kind in ("statements added", "ballots")
    )
    if added and ranked and added[0]["number"] > ranked[0]["number"]:
        return f"Statements came in after the last ballot. {ask}{or_now}"
    return "Call select_statement."
