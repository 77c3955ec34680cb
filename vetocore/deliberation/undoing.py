"""Taking back an answer, in a run or in a poll."""

from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll_question, find_query
from vetocore.deliberation.polls.answering import Reopened, undo_poll_answer
from vetocore.deliberation.runs.answering import undo_run_answer
from vetocore.deliberation.runs.result import RunStep
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Ref


@use_case
def undo_answer(context: Context, query_id: Ref) -> RunStep | Reopened:
    """Take back an answer to a poll's question; or one in a run, with that voter's later ones, which built on it."""
    with context.db.write() as tx:
        if query_id.lower().startswith("pq"):
            return undo_poll_answer(tx, find_poll_question(tx, query_id))
        return undo_run_answer(context, tx, find_query(tx, query_id))
