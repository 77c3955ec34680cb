from dataclasses import dataclass, replace

import httpx2
import pytest
from support import http_server

import vetocore as vc
from vetocore.deliberation.hosting.joining import join_link_of


@dataclass
class HostedGroup:
    ws: vc.Workspace
    id: str
    join: str
    links: list[str]

    def change_join_link(self, **settings):
        with self.ws.db.write() as tx:
            tx.invitations.put(replace(join_link_of(tx, int(self.id[1:])), **settings))

    def set_deadline(self, year):
        with self.ws.db.write() as tx:
            tx.deliberations.set_deadline(int(self.id[1:]), f"{year}-03-01T18:00:00+01:00")

    def voters(self):
        return [voter["name"] for voter in self.ws.get_deliberation(self.id, "voters")["voters"]]

    def poll_answers(self):
        """Each as its voter, statement, answer and source."""
        with self.ws.db.read() as tx:
            (poll,) = tx.polls.newest(int(self.id[1:]), limit=1)
            return [(q.voter, q.statement, q.answer, q.source) for q in tx.poll_questions.answered_in(poll.id)]


@dataclass
class Site:
    """The real server, and another process's view of its database, as a stdio agent would have."""

    url: str
    ws: vc.Workspace
    web: httpx2.Client

    def group(self, statements, voters=(), topic="When should the library open?"):
        d, links = self.ws.create_deliberation(topic)["deliberation_id"], []
        if statements:
            self.ws.add_statements(d, statements)
        if voters:
            self.ws.add_voters(d, list(voters))
            links = [link["url"] for link in self.ws.ballot_links(d)["links"]]
        with self.ws.db.write() as tx:
            token = join_link_of(tx, int(d[1:])).token
        return HostedGroup(self.ws, d, f"{self.url}/j/{token}", links)


@pytest.fixture(scope="session")
def page_server(tmp_path_factory):
    db = tmp_path_factory.mktemp("pages") / "pages.db"
    with http_server(db) as (url, _):
        yield db, url


@pytest.fixture
def site(page_server):
    db, url = page_server
    with vc.Workspace(db, model=None) as ws, httpx2.Client(base_url=url, trust_env=False) as web:
        yield Site(url, ws, web)
