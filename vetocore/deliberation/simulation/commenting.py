"""Having the model write voters' opinions and critiques."""

from functools import partial
from typing import TypedDict

from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.round import recording
from vetocore.deliberation.simulation.assignment import Assignment, Elicited, crowd_of, report_on
from vetocore.store.transaction import Transaction


class Critiqued(TypedDict):
    """A round's winner."""

    round: int
    number: int
    text: str


@job_kind("elicit_comments", outlives_round=True)
async def comment_all(job: Job, task: Assignment, winner: Critiqued | None) -> Elicited:
    """Critiques of the winner or, without one, opinions."""
    crowd = crowd_of(job, task)

    def keep(voter: int, text: str, tx: Transaction) -> None:
        if winner:
            recording.record_comment(tx, job.deliberation, winner["round"], voter, text, "model", winner["number"])
        else:
            recording.record_comment(tx, job.deliberation, task["round"], voter, text, "model")

    async def comment(voter: int) -> None:
        text = await crowd.stand_in(voter).comment(winner["text"] if winner else None)
        job.once(f"comment {voter}", partial(keep, voter, text))

    return report_on(job, list(crowd.voices), await job.session.each(crowd.voices, comment))
