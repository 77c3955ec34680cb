"""The library's door to deliberations."""

from typing import Self

from vetocore.core.profile import Profile
from vetocore.deliberation import one_call as asking
from vetocore.deliberation.choosing import selecting as choosing
from vetocore.deliberation.context import Desk
from vetocore.deliberation.exchange import exporting, importing
from vetocore.deliberation.group import adding as membership
from vetocore.deliberation.group import preferences as voting
from vetocore.deliberation.group import withdrawing
from vetocore.deliberation.jobs import managing as jobs
from vetocore.deliberation.overview import summary as overview
from vetocore.deliberation.participants import links
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.runs import answering
from vetocore.deliberation.runs import starting as runs
from vetocore.deliberation.simulation import evaluating as studies
from vetocore.deliberation.simulation import new_texts as newcomers
from vetocore.deliberation.simulation import predicting as eliciting
from vetocore.deliberation.simulation import writing


class Workspace(Desk):
    """Deliberations in one SQLite file. Every tool is a method of the same name, arguments and result.

    `path` defaults to a file in the user's data folder, and `model` to the one the environment names. `folders`
    confines the paths that calls may touch. A model's work is waited for, unless `wait` gives a limit in seconds.
    """

    find_common_ground = asking.find_common_ground
    create_deliberation = membership.create_deliberation
    get_deliberation = overview.get_deliberation
    list_deliberations = overview.list_deliberations
    delete_deliberation = overview.delete_deliberation
    add_voters = membership.add_voters
    add_statements = membership.add_statements
    withdraw = withdrawing.withdraw
    submit_preferences = voting.submit_preferences
    score_statements = choosing.score_statements
    select_statement = choosing.select_statement
    next_round = choosing.next_round
    plan_run = runs.plan_run
    start_run = runs.start_run
    next_query = answering.next_query
    answer_query = answering.answer_query
    undo_answer = answering.undo_answer
    sample_statements = writing.sample_statements
    elicit_preferences = eliciting.elicit_preferences
    try_statements = newcomers.try_statements
    manage_job = jobs.manage_job
    ballot_links = links.ballot_links
    import_file = importing.import_file
    export_report = exporting.export_report
    evaluate_rules = studies.evaluate_rules

    report = exporting.report
    export = exporting.export
    evaluate = studies.evaluate
    estimate_experiment = studies.estimate_experiment
    run_experiment = studies.run_experiment

    def profile(self, deliberation_id: str) -> Profile:
        """The current round's preferences."""
        return load_state(self, deliberation_id).profile

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
