"""The library's door to deliberations."""

from typing import Self

from vetocore.core.profile import Profile
from vetocore.deliberation import closing, deleting, one_call, selecting, starting_runs, undoing
from vetocore.deliberation.choosing import explaining, scoring
from vetocore.deliberation.context import Context
from vetocore.deliberation.exchange import exporting, importing, reporting
from vetocore.deliberation.group import adding, merging, preferences, withdrawing
from vetocore.deliberation.hosting import inviting, moderating
from vetocore.deliberation.jobs import managing
from vetocore.deliberation.mediating import starting as mediating
from vetocore.deliberation.overview import looking
from vetocore.deliberation.polls import answering as poll_answering
from vetocore.deliberation.polls import managing as poll_managing
from vetocore.deliberation.polls import questions
from vetocore.deliberation.polls import starting as poll_starting
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.runs import answering, planning
from vetocore.deliberation.simulation import checking, evaluating, experimenting, new_texts, standing_in, writing


class Workspace(Context):
    """Deliberations in one SQLite file. Every tool is a method of the same name, arguments and result.

    Only `ask_user` is missing, since it needs a client.

    Args:
        path: The database. By default it is a file in the user's data folder.
        model: The language model, or None for none. By default it is the one that the environment names.
        folders: If given, calls may touch only paths inside these.
        wait: The most seconds to wait for a model's work. By default it is waited for to the end.
        writer: `writer(brief)` returns a draft, in the model's place in `mediate`. It may be async.
        judge: `judge(audience, texts)` returns the share of the audience who could live with each text, in the
            model's place in `mediate`. It may be async.
    """

    find_common_ground = one_call.find_common_ground
    create_deliberation = adding.create_deliberation
    get_deliberation = looking.get_deliberation
    list_deliberations = looking.list_deliberations
    delete_deliberation = deleting.delete_deliberation
    add_voters = adding.add_voters
    add_statements = adding.add_statements
    withdraw = withdrawing.withdraw
    merge_statements = merging.merge_statements
    submit_preferences = preferences.submit_preferences
    score_statements = scoring.score_statements
    select_statement = selecting.select_statement
    explain_statement = explaining.explain_statement
    mediate = mediating.mediate
    next_round = closing.next_round
    plan_run = planning.plan_run
    start_run = starting_runs.start_run
    next_query = answering.next_query
    answer_query = answering.answer_query
    undo_answer = undoing.undo_answer
    start_poll = poll_starting.start_poll
    poll_questions = questions.poll_questions
    answer_poll = poll_answering.answer_poll
    manage_poll = poll_managing.manage_poll
    sample_statements = writing.sample_statements
    elicit_preferences = standing_in.elicit_preferences
    try_statements = new_texts.try_statements
    manage_job = managing.manage_job
    ballot_links = inviting.ballot_links
    moderate = moderating.moderate
    import_file = importing.import_file
    export_report = exporting.export_report
    evaluate_rules = evaluating.evaluate_rules

    mediation_status = mediating.mediation_status
    report = reporting.report
    export = exporting.export
    evaluate = evaluating.evaluate
    estimate_experiment = experimenting.estimate_experiment
    run_experiment = experimenting.run_experiment
    check_stand_in = checking.check_stand_in
    check_insertion = checking.check_insertion

    def profile(self, deliberation_id: str) -> Profile:
        """The current round's preferences."""
        return load_state(self, deliberation_id).profile

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
