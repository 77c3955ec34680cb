"""A small group that answers truthfully, by tool and on its pages, and an organiser who does things at random."""

import random
import re

from hidden_truth import Told, Truth

D = "d1"
RULES = ["veto_by_consumption", "accepted_core"]
# Texts of one word, none like another, so that a quotation names its statement.
TEXTS = """Orchard Library Ferry Windmill Skatepark Bakery Museum Cinema Tramway Harbour Kiosk Zoo Playground Sauna
Chapel Vineyard Lighthouse Stadium Aquarium Gallery Fountain Nursery Observatory Bandstand Quarry""".split()  # noqa: SIM905
FEWEST_VOTERS, MOST_VOTERS, FEWEST_STATEMENTS, MOST_STATEMENTS = 5, 11, 3, 7


class TruthfulGroup:
    """Each public method is a move, mirrored in `truth`. A move that chooses a winner returns the reply."""

    def __init__(self, ws, web, seed, likings=None):
        """`likings` has a row for each voter and a column for each statement. By default they are drawn."""
        self.ws, self.web, self.random, self.log = ws, web, random.Random(seed), []
        self.truth, self.camp_of, self.appeal, self.links = Truth(), {}, {}, {}
        self.poll, self.round, self.previous_winner = None, 1, None
        self.call("create_deliberation", "What to build", rule=self.random.choice(RULES))
        self.join_url = ws.ballot_links(D, kind="join")["join_url"]
        self.organiser_url = ws.ballot_links(D, kind="organiser")["organiser_url"]
        weights = [1] if likings else self.random.choice([[1], [1], [1, 1, 2]])
        size = len(likings) if likings else self.random.randint(6, 9)
        voters = [{"name": f"P{k}", "weight": self.random.choice(weights)} for k in range(size)]
        self.call("add_voters", D, voters)
        for voter in voters:
            self._new_voter(voter["weight"])
        self.links = {link["voter_id"]: link["url"] for link in ws.ballot_links(D)["links"]}
        for _ in range(len(likings[0]) if likings else self.random.randint(4, 5)):
            self.add_statement(may_have_author=not likings)
        for voter, row in zip(self.truth.voters, likings or (), strict=False):
            self.truth.liking[voter] = dict(zip(self.truth.statements, row, strict=True))

    def call(self, tool, *arguments, **options):
        self.log.append(f"ws.{tool}(*{arguments}, **{options})")
        return getattr(self.ws, tool)(*arguments, **options)

    def _post(self, url, **form):
        self.log.append(f"POST {url} {form}")
        response = self.web.post(url, data=form)
        assert response.status_code == 200, response.text
        return response

    def _new_voter(self, weight=1):
        voter = f"v{len(self.truth.weights) + 1}"
        self.truth.weights[voter], self.truth.told[voter] = weight, Told()
        self.camp_of[voter] = self.random.random() < 0.35
        self.truth.liking[voter] = {statement: self._liking(voter, statement) for statement in self.truth.texts}
        return voter

    def _new_statement(self, author):
        statement = f"s{len(self.truth.texts) + 1}"
        self.truth.texts[statement], self.truth.authors[statement] = self._next_text(), author
        self.appeal[statement] = self.random.choice([(5, 1), (5, 1), (4.5, 2), (1, 5), (3.6, 3.6), (2, 2), (1, 1)])
        for voter, liking in self.truth.liking.items():
            liking[statement] = self._liking(voter, statement)

    def _next_text(self):
        return TEXTS[len(self.truth.texts)]

    def _liking(self, voter, statement):
        liking = self.random.gauss(self.appeal[statement][self.camp_of[voter]], 0.6)
        return min(max(liking, 0.6), 5.3) + self.random.random() / 10

    def _some(self, items, fewest=1):
        return self.random.sample(items, self.random.randint(min(fewest, len(items)), len(items)))

    def _has_room(self):
        return len(self.truth.statements) < MOST_STATEMENTS and len(self.truth.texts) < len(TEXTS)

    @property
    def winner(self):
        """The statement that stands for the round's winner, if it is still listed."""
        chosen = self.ws.get_deliberation(D).get("result", {}).get("winner", {}).get("id")
        return chosen if chosen in self.truth.statements else None

    # The group and the list

    def add_statement(self, may_have_author=True):
        if self._has_room():
            author = self.random.choice([None, None, "v1"]) if may_have_author and "v1" in self.truth.voters else None
            self.call("add_statements", D, [{"text": self._next_text(), **({"author": author} if author else {})}])
            self._new_statement(author)

    def propose(self):
        voter = self.random.choice(self.truth.voters)
        if self._has_room() and list(self.truth.authors.values()).count(voter) < 3:
            self._post(self.links[voter], proposal=self._next_text())
            if waiting := self.ws.moderate(D)["proposals"]:
                self.call("moderate", D, approve=[each["proposal_id"] for each in waiting])
            self._new_statement(voter)

    def join(self):
        if len(self.truth.voters) < MOST_VOTERS:
            self.web.cookies.clear()
            (ticket,) = re.findall(r'name="ticket" value="([^"]+)"', self.web.get(self.join_url).text)
            link = self._post(self.join_url, ticket=ticket).url
            self.links[self._new_voter()] = str(link)

    def leave(self):
        if len(self.truth.voters) > FEWEST_VOTERS:
            voter = self.random.choice(self.truth.voters)
            self.call("withdraw", D, voter_ids=[voter])
            self.truth.out.add(voter)

    def withdraw(self, statement=None):
        if len(self.truth.statements) > FEWEST_STATEMENTS:
            statement = statement or self.random.choice(self.truth.statements)
            self.call("withdraw", D, statement_ids=[statement])
            self.truth.out.add(statement)

    def withdraw_winner(self):
        self.withdraw(self.winner)

    def merge(self, copy=None, kept=None):
        if len(self.truth.statements) > FEWEST_STATEMENTS:
            copy = copy or self.random.choice(self.truth.statements)
            kept = kept or self.random.choice([each for each in self.truth.statements if each != copy])
            self.call("merge_statements", D, [kept, copy])
            self.truth.into[copy] = kept

    def merge_winner(self):
        self.merge(self.winner)

    def unmerge(self):
        if copies := [copy for copy, kept in self.truth.into.items() if kept in self.truth.statements]:
            copy = self.random.choice(copies)
            self.call("merge_statements", D, [copy], undo=True)
            del self.truth.into[copy]

    # Ballots

    def _ballot(self, voter, statements, rates):
        ranking = sorted(statements, key=self.truth.liking[voter].get, reverse=True)
        # On a ballot, equal ratings say that two statements tie, which would not be true.
        by_rating = {self.truth.rating(voter, statement): statement for statement in ranking}
        told = self.truth.told[voter]
        told.ballot, told.ballot_rates = set(by_rating.values() if rates else ranking), rates
        if rates:
            return {"voter_id": voter, "ratings": {statement: rating for rating, statement in by_rating.items()}}
        return {"voter_id": voter, "ranking": ranking}

    def all_rank(self):
        ballots = [self._ballot(voter, self.truth.statements, False) for voter in self.truth.voters]
        self.call("submit_preferences", D, ballots, source="person")

    def partial_ballots(self):
        rates, voters = self.random.random() < 0.5, self._some(self.truth.voters)
        ballots = [self._ballot(voter, self._some(self.truth.statements, 2), rates) for voter in voters]
        self.call("submit_preferences", D, ballots, source="person", unlisted="unknown")

    def stances(self):
        said = []
        for voter in self._some(self.truth.voters, 3):
            statements = self._some(self.truth.statements, 2)
            accepts = [each for each in statements if self.truth.rating(voter, each) >= 3]
            rejects = [each for each in statements if each not in accepts]
            said.append({"voter_id": voter, "accepts": accepts, "rejects": rejects})
            self.truth.told[voter].stances.update(statements)
        self.call("submit_preferences", D, said, source="person")

    def tap_stances(self):
        """Some answer the question under the result, if their page asks it."""
        for voter in self._some(self.truth.voters)[:3]:
            for asked in re.findall(r'name="stance" value="(\d+):1"', self.web.get(self.links[voter]).text)[:1]:
                self._post(self.links[voter], stance=f"{asked}:{int(self.truth.rating(voter, f's{asked}') >= 3)}")
                self.truth.told[voter].stances.add(f"s{asked}")

    # Polls

    def start_poll(self, *terms):
        if not self.poll:
            per_person, one_visit = terms or (self.random.choice([2, 3, 12]), self.random.random() < 0.4)
            self.poll = self.call("start_poll", D, per_person, one_visit=one_visit)["poll_id"]

    def _answer(self, voter, statements):
        """A rating, the statement liked less, or None for a skip."""
        if self.random.random() < 0.1:
            return None
        if len(statements) == 1:
            self.truth.told[voter].rated.update(statements)
            return self.truth.rating(voter, *statements)
        self.truth.told[voter].compared.add(frozenset(statements))
        return min(statements, key=self.truth.liking[voter].get)

    def answer_poll(self, *voters):
        voters = list(voters) or self._some(self.truth.voters, self.random.choice([2, 5, MOST_VOTERS]))
        while self.poll and (questions := self.ws.poll_questions(self.poll, voters, all_ratings=True)["questions"]):
            answers = []
            for question in questions:
                answer = self._answer(question["voter_id"], question["statement_ids"])
                field = "rating" if question["kind"] == "rate" else "least_preferred"
                answers.append(
                    {"question_id": question["question_id"], **({field: answer} if answer else {"skip": True})}
                )
            self.log.append(f"# {[(each['voter_id'], *each['statement_ids']) for each in questions]}")
            self.call("answer_poll", self.poll, answers, source="person")

    def tap_through_poll(self):
        """One person answers on their page, which is all that they read."""
        voter = self.random.choice(self.truth.voters)
        page = self.web.get(self.links[voter]).text
        while asked := re.search(r'(?s)id="part-question".*?name="skip" value="(\d+)"', page):
            statements = [id_ for id_, text in self.truth.texts.items() if f">{text}<" in asked[0]]
            answer = self._answer(voter, statements)
            form = {"answer": f"{asked[1]}:{str(answer).lstrip('s')}"} if answer else {"skip": asked[1]}
            page = self._post(self.links[voter], **form).text

    def confirm(self, leader=None):
        if self.poll:
            if not leader and self.random.random() < 0.4:
                leader = self.random.choice(self.truth.statements)
            self.call("manage_poll", self.poll, "confirm", statement_id=leader)

    def reopen(self):
        if self.poll:
            self._post(self.organiser_url, do="reopen", round=self.round, poll=self.poll)

    def close(self):
        poll, self.poll = self.poll, None
        return poll and self.call("manage_poll", poll, "close")

    # Choosing

    def select(self):
        if not any(self.ws.profile(D).answer_counts):
            return None
        rule, mass = self.random.choice([None, *RULES]), self.random.choice(["given", "authors"])
        return self.call("select_statement", D, rule, mass=mass)

    def next_round(self):
        if winner := self.winner:
            keep = self._some(self.truth.statements, FEWEST_STATEMENTS)
            listed = self.call("next_round", D, keep=keep)["statement_ids"]
            assert set(listed) == {winner, *keep}
            self.truth.out |= set(self.truth.statements) - set(listed)
            self.truth.told = {voter: Told() for voter in self.truth.told}
            self.poll, self.round, self.previous_winner = None, self.round + 1, winner
