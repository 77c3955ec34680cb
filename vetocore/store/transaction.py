"""One transaction's view of the tables."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from vetocore.store.tables.answers import Ballots, Comments, Stances
from vetocore.store.tables.deliberations import Deliberations, Settings, Transcript
from vetocore.store.tables.hosting import Invitations, OrganiserLinks, Proposals, WebhookCursors
from vetocore.store.tables.jobs import Jobs, ModelReplies, Steps
from vetocore.store.tables.mediations import Mediations
from vetocore.store.tables.members import Draws, Links, Statements, Voters
from vetocore.store.tables.oauth import OAuthClients, SignIns, TimedTokens
from vetocore.store.tables.polls import PollFitCaches, PollQuestions, Polls, ProofPlans
from vetocore.store.tables.rounds import Rounds
from vetocore.store.tables.runs import Plans, Queries, Runs

if TYPE_CHECKING:
    import sqlite_utils


class Transaction:
    """`after_commit` lists what to do once the transaction has committed, and `after_rollback` if it does not."""

    def __init__(self, db: "sqlite_utils.Database") -> None:
        self._db = db
        self.after_commit: list[Callable[[], object]] = []
        self.after_rollback: list[Callable[[], object]] = []
        self.connection = connection = db.conn
        self.deliberations = Deliberations(connection)
        self.transcript = Transcript(connection)
        self.settings = Settings(connection)
        self.oauth_clients = OAuthClients(connection)
        self.sign_ins = SignIns(connection)
        self.timed_tokens = TimedTokens(connection)
        self.voters = Voters(connection)
        self.links = Links(connection)
        self.invitations = Invitations(connection)
        self.organiser_links = OrganiserLinks(connection)
        self.proposals = Proposals(connection)
        self.webhook_cursors = WebhookCursors(connection)
        self.statements = Statements(connection)
        self.draws = Draws(connection)
        self.ballots = Ballots(connection)
        self.comments = Comments(connection)
        self.stances = Stances(connection)
        self.rounds = Rounds(connection)
        self.runs = Runs(connection)
        self.plans = Plans(connection)
        self.queries = Queries(connection)
        self.polls = Polls(connection)
        self.poll_questions = PollQuestions(connection)
        self.poll_fits = PollFitCaches(connection)
        self.proof_plans = ProofPlans(connection)
        self.mediations = Mediations(connection)
        self.jobs = Jobs(connection)
        self.steps = Steps(connection)
        self.replies = ModelReplies(connection)

    def attempt(self) -> AbstractContextManager[object]:
        """A part of the transaction that is undone alone if it raises."""
        return self._db.atomic()
