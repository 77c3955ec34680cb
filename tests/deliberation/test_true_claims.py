"""Seeded walks of a truthful group, with every claim on every surface checked against its hidden true rankings."""

import io
import random
import re
from collections import Counter
from contextlib import redirect_stdout, suppress
from copy import deepcopy
from dataclasses import replace
from tempfile import TemporaryDirectory

import pytest
from claim_checks import BOUNDS, Checker, found, pattern, plain
from starlette.testclient import TestClient
from truthful_group import D, TruthfulGroup

import vetocore as vc
from vetocore.cli.results import print_reply
from vetocore.cli.status import print_standing
from vetocore.server.chat import apps
from vetocore.server.guard import Access
from vetocore.server.http import pages_app
from vetocore.wording.translator import translator

WALKS, STEPS = 6, 20
# Methods of TruthfulGroup, and how often each is drawn. Some come in a row, which chance alone would seldom give.
MOVES = {
    "start_poll answer_poll confirm answer_poll close": 5,
    "start_poll answer_poll tap_through_poll close": 3,
    "start_poll answer_poll merge confirm answer_poll close": 3,
    "start_poll answer_poll join propose confirm reopen answer_poll": 2,
    "all_rank select tap_stances stances": 2,
    "all_rank merge start_poll confirm answer_poll close": 1,
    "partial_ballots select": 3,
    "partial_ballots merge start_poll confirm answer_poll close": 2,
    "start_poll answer_poll stances close stances": 2,
    "all_rank select next_round add_statement start_poll answer_poll close": 1,
    "stances": 1,
    "select": 2,
    "close": 1,
    "merge_winner": 3,
    "withdraw_winner": 2,
    "unmerge": 2,
    "withdraw": 1,
    "propose": 2,
    "add_statement": 1,
    "join": 2,
    "leave": 1,
    "next_round add_statement": 3,
}
# Walks that chance would seldom take: each voter's true likings, and the moves with their arguments.
SET_WALKS = {
    "a copy is better than the text that is kept": (
        [[4.0, 5.3, 5.0, 1.0]] * 9,
        [("start_poll", 12, False), ("answer_poll",), ("merge", "s2", "s1"), ("confirm", "s3"), ("answer_poll",)],
    ),
    "those who stay away would block": (
        [[5.0, 4.0, 2.0, 1.0]] * 4 + [[1.0, 2.0, 4.0, 5.0]] * 5,
        [("start_poll", 12, False), ("answer_poll", "v1", "v2", "v3", "v4"), ("close",), ("join",), ("merge_winner",)],
    ),
    "someone joins, and then people say what they can live with": (
        [[2.0, 1.5, 1.0]] * 6,
        [("all_rank",), ("select",), ("join",), ("stances",)],
    ),
    "a new statement wins a second round, which some miss": (
        [[0.53, 0.52, 0.51]] * 9,
        [
            *[("all_rank",), ("select",), ("next_round",), ("add_statement",), ("start_poll", 12, False)],
            *[
                ("answer_poll", "v1", "v2", "v3", "v4"),
                ("confirm", "s4"),
                ("answer_poll", "v1", "v2", "v3", "v4"),
                ("close",),
            ],
        ],
    ),
    "two object to the majority's pick": (
        [[5.0, 4.0, 3.0, 2.0, 1.0]] * 7 + [[1.0, 5.0, 4.0, 3.0, 2.0]] * 2,
        [("all_rank",), ("select",), ("stances",), ("withdraw_winner",)],
    ),
}
MUST_REACH = [
    "common_ground",
    "divided",
    "rejected",
    "unknown",
    "bridge",
    "bar",
    "claim_unblocked",
    "claim_blocked",
    "guarantee_poll",
    "guarantee_poll_unblocked",
    "guarantee_invited",
    "a claim for those who answered",
    "some did not answer",
    "a certain objection",
    "a coalition's size",
    "blockers_hidden",
    "open poll",
    "change",
    "poll_leader_blocked",
    "org_blocked",
    "claim_judged",
    "dated result",
    "winner merged",
    "winner withdrawn",
    "earlier round",
    "imported",
]
# The entries about blocking that are checked apart from BOUNDS, are estimates, belong to runs, or claim nothing.
NOT_BOUNDS = re.compile(
    r"claim_(looks_.*|sampled|votes|one_.*|.*unknown)|guarantee_(run.*|who.*|nobody|careful|at_least)"
)
t = translator()


class Walk:
    def __init__(self, ws, web, seed, likings):
        self.ws, self.web, self.group = ws, web, TruthfulGroup(ws, web, seed, likings)
        self.truth, self.reached = self.group.truth, Counter()
        self.announced = {}  # By round: a checker for its winner, on the truth that the result was made on.
        self.closed_poll = None  # The poll that chose this round's winner, if one did.

    def take(self, move, seed, *arguments):
        self.group.random.seed(seed)
        self.group.log.append(f"# {move}")
        reply = getattr(self.group, move)(*arguments)
        if reply and "winner" in reply:
            self.closed_poll = reply.get("poll_id")
            checker = self.now(reply["winner"]["id"], reply.get("mass", "given"))
            self.announced[self.group.round] = replace(checker, truth=deepcopy(self.truth))
            self.check_choice(checker, reply)
        result = self.ws.get_deliberation(D).get("result")
        assert bool(result) == (self.group.round in self.announced)
        if result:
            self.check_result(result)
        if self.group.poll:
            self.check_open_poll()
        if any(self.ws.profile(D).answer_counts):
            self.check_scores(seed)
            self.check_explanation(seed)
            if result or seed % 4 == 0:
                self.check_report(result)
        if result and seed % 3 == 0:
            self.check_import()

    def now(self, statement, mass):
        return Checker(self.truth, statement, mass, self.reached)

    def covered(self, checker, reply):
        """Those whom a reply says that its figures are for."""
        checker.turnout(reply["covers"])
        some = found("covers_answered", reply["covers"])
        return checker.answered(some[0]["answered"]) if some else checker.everyone()

    def check_words(self, checker, reply):
        for key in ("headline", "summary", "how_decided", "guarantee", "covers"):
            checker.text(reply.get(key, ""))
        for key in reply.keys() & {"headline", "message"}:
            assert ("common ground" in reply[key].lower()) == (reply["verdict"] == "common_ground"), reply[key]
        checker.verdict(reply["verdict"], reply.get("groups"))
        checker.change(reply.get("change", ""), self.group.previous_winner)

    def check_choice(self, checker, reply):
        """A selection, or a poll's reply."""
        self.check_words(checker, reply)
        checker.bridge(reply["verdict"], reply.get("bridge", {}).get("id"))
        covered = self.covered(checker, reply)
        scored = [reply.get(key) for key in ("winner", "bridge", "majority_pick", "best_supported")]
        for each in scored + reply.get("runners_up", []):
            if each and "epsilon" in each:
                checker.figures(each, covered)
        for each in reply.get("shortlist", ()):
            checker.about(each["id"]).between(0, 0 if each["proved"] else 1, covered, "Shortlisted")
        if "poll_id" in reply:
            answered = checker.answered(reply["answered"])
            checker.between(0, reply["bound_answered"], answered, "bound_answered")
            checker.between(0, reply["bound_invited"], checker.everyone(reply["invited"]), "bound_invited")
            assert reply.get("bound_careful", 1) >= reply["bound_answered"]
        if reply.get("judged"):
            checker.between(0, reply["bound_judged"], checker.judged(reply["judged"]), "bound_judged")

    def check_open_poll(self):
        state = self.ws.manage_poll(self.group.poll)
        if "winner" not in state or not state["answered"]:
            return
        self.reached["open poll"] += 1
        checker = self.now(state["winner"]["id"], "authors")
        self.check_choice(checker, state)
        if state.get("refuted", {}).get("proved"):
            checker.blocked(checker.answered(), "Refuted")
        page = plain(self.web.get(self.group.organiser_url, params={"leader": 1}).text)
        for verdict in ("divided", "rejected", "unknown"):
            assert (t(f"org_verdict_{verdict}") in page) == (verdict == state["verdict"]), page
        checker.bounds(page)
        checker.text(printed(print_standing, state))
        card = self.card_for(state)
        checker.card(card)
        assert (card["verdict"], card["winner"]["id"]) == (state["verdict"], checker.statement)
        assert t("result_leading") in card["alerts"] and card["next_step"] != t("next_common_ground")

    def card_for(self, reply):
        return apps.meta_for(self.ws, reply)[apps.META_KEY]["card"]

    def check_result(self, result):
        """Every surface tells one story of the announced result, and it was true of the answers that it rests on."""
        checker = self.announced[self.group.round]
        if result["up_to_date"]:
            assert checker.truth.order_evidence() == self.truth.order_evidence()
            checker = self.announced[self.group.round] = replace(checker, truth=deepcopy(self.truth))
        elif self.truth.differs_only_by_newcomers(checker.truth):
            for voter in checker.truth.voters:  # What they can live with still counts.
                checker.truth.told[voter].stances = set(self.truth.told[voter].stances)
        reply = {"deliberation_id": D, **result}
        card, replies = self.card_for(reply), [result]
        if self.closed_poll:
            replies.append(self.ws.manage_poll(self.closed_poll))
        texts = {
            "terminal": printed(print_reply, self.ws, reply, method=True),
            "participant": self.web.get(self.group.links[self.truth.voters[-1]]).text,
            "organiser": self.web.get(self.group.organiser_url).text,
        }
        if self.group.poll:  # The pages ask the new poll's questions instead.
            del texts["participant"], texts["organiser"]
        story = self.story(checker, result)
        for each in replies:
            assert (each["headline"], each["verdict"]) == (card["headline"], card["verdict"])
            assert all(sentence in each["summary"] for sentence in story), (story, each["summary"])
        for name, text in texts.items():
            self.check_page(checker, card, story, text, name)
        if card["winner"]:
            assert card["winner"]["id"] == result["winner"]["id"] == self.truth.kept(checker.statement)
            checker.card(card)
            for each in replies:
                (self.check_choice if result["up_to_date"] else self.check_words)(checker, each)

    def story(self, checker, result):
        """The sentences that every surface must hold."""
        standing = self.truth.kept(checker.statement)
        if standing not in self.truth.statements:
            self.reached["winner withdrawn"] += 1
            assert result["verdict"] == "unknown"
            return [t("headline_withdrawn")]
        story = [result["headline"], self.truth.texts[standing]]
        if standing != checker.statement:
            self.reached["winner merged"] += 1
            return [*story, t("result_merged", text=self.truth.texts[checker.statement])]
        if result["up_to_date"] or self.truth.differs_only_by_newcomers(checker.truth):
            return story
        self.reached["dated result"] += 1
        return [*story, t("result_dated")]

    def check_page(self, checker, card, story, page, name):
        text = plain(page).replace("“ ", "“").replace(" ”", "”")
        bars = [bar["figure"] for bar in card["winner"]["bars"]] if card["winner"] else []
        assert [each for each in story + bars if each not in text] == [], (name, text)
        if card["verdict"] != "common_ground":
            assert not re.search("common ground(?! in a sea)", text.lower()), (name, text)
            assert not re.search(r'class="(verdict|winner text) is-common_ground', page), name
        if card["winner"]:
            checker.text(text)
        else:
            assert not any(pattern(key).search(text) for key in BOUNDS), (name, text)

    def check_scores(self, seed):
        mass = ["given", "authors"][seed % 2]
        scores, checker = self.ws.score_statements(D, mass=mass), self.now(None, mass)
        assert {each["id"] for each in scores["statements"]} == set(self.truth.statements)
        for each in scores["statements"]:
            checker.figures(each, self.covered(checker, scores))

    @property
    def mass(self):
        return self.announced[self.group.round].mass if self.group.round in self.announced else "given"

    def check_explanation(self, seed):
        for statement in {self.group.winner, random.Random(seed).choice(self.truth.statements)} - {None}:
            explained, checker = self.ws.explain_statement(D, statement), self.now(statement, self.mass)
            self.check_words(checker, explained)
            checker.figures(explained["statement"], self.covered(checker, explained))
            for member in explained["least_content"]:
                if not member.get("estimated"):
                    assert set(member["prefers"]) <= self.truth.preferred_to(statement, member["voter_id"])

    def check_report(self, result):
        report = self.ws.report(D)
        for page in (report.html(), report.markdown()):
            page, *rounds = re.split(r"Round (\d+): ", page)
            for number, text in zip(rounds[::2], rounds[1::2], strict=True):
                self.reached["earlier round"] += int(number) < self.group.round
                self.announced[int(number)].text(plain(text))
            if not result:
                assert t("result_unannounced") in plain(page) or t("headline_no_winner") in plain(page)
                self.now(report.winner.id, "given").text(plain(page))
                continue
            # The figures that follow the result are on the answers as they are now.
            checker = self.announced[self.group.round]
            lead, _, figures = page.partition(t("report_epsilon")[-40:])
            card = self.card_for({"deliberation_id": D, **result})
            self.check_page(checker, card, self.story(checker, result), lead, "report")
            self.now(report.winner.id, self.mass).text(plain(figures))
        checker = self.now(None, self.mass)
        for each in report.scored:
            groups = checker.answered() if result and self.closed_poll else checker.everyone()
            checker.about(each.id).between(each.epsilon_min, each.epsilon, groups, "The report's table")

    def check_import(self):
        self.reached["imported"] += 1
        with TemporaryDirectory() as folder, vc.Workspace(f"{folder}/other.db", model=None) as other:
            other.import_file(content=self.ws.export(D), name="export.json")
            assert results_in(other) == results_in(self.ws)


def results_in(ws):
    results = [ws.get_deliberation(D).get("result"), ws.get_deliberation(D, "rounds")["rounds"]]
    with suppress(vc.VetocoreError):
        results.append(ws.score_statements(D, mass="authors")["statements"])
    return results


def printed(print_, *arguments, **options):
    with redirect_stdout(io.StringIO()) as output:
        print_(*arguments, **options)
    return plain(output.getvalue())


def moves_for(seed, steps=STEPS):
    """Each move has a seed of its own, so that a failing walk can be shortened by leaving moves out."""
    generator = random.Random(seed)
    drawn = generator.choices(list(MOVES), list(MOVES.values()), k=steps)
    return [(name, generator.randrange(10**9)) for name in " ".join(drawn).split()[:steps]]


def take_walk(path, seed, moves, likings=None):
    """Counts the claims and the states that it checked. A failure lists the calls that led to it."""
    with vc.Workspace(path, model=None) as ws:
        app = pages_app(ws, Access("127.0.0.1", pages_only=True))
        with TestClient(app, base_url="http://127.0.0.1:8765") as web:
            walk = Walk(ws, web, seed, likings)
            try:
                for move in moves:
                    walk.take(*move)
            except Exception as error:
                error.add_note("\n".join([f"Walk {seed}:", *walk.group.log]))
                raise
    return walk.reached


@pytest.fixture(autouse=True)
def card_always_drawn(monkeypatch):
    """On a busy machine, the chat app would go without its card."""
    monkeypatch.setattr(apps, "CAMPS_SECONDS", 600)


def test_every_claim_holds_for_the_hidden_truth(tmp_path):
    reached = Counter()
    for k, (likings, moves) in enumerate(SET_WALKS.values()):
        reached += take_walk(tmp_path / f"set{k}.db", 0, [(name, 1, *rest) for name, *rest in moves], likings)
    for seed in range(WALKS):
        reached += take_walk(tmp_path / f"{seed}.db", seed, moves_for(seed))
    assert [state for state in MUST_REACH if not reached[state]] == [], reached


def test_no_sentence_about_blocking_goes_unchecked():
    keys = {key for key in t.entries if key.startswith(("claim_", "guarantee_", "contrast_"))}
    assert {key for key in keys if not NOT_BOUNDS.fullmatch(key)} <= BOUNDS.keys()
