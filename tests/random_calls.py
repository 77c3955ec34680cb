"""Random calls to a workspace, each mirrored in the plain rules if it is accepted."""

import json
import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import permutations

from plain_rules import Answer, Ballot, Deliberation

import vetocore as vc

SOURCES = ["person", "agent", "model"]
D = "d1"


def state_of(ws, run):
    try:
        return ws.next_query(run.id)
    except vc.VetocoreError as error:
        assert "closed" in str(error)
        return {"status": "closed"}


@dataclass
class Step:
    """What the calls of one step allow the checks to expect."""

    refused: bool = False
    changes_nothing: bool = False
    keeps_evidence: bool = False
    selected: bool = False  # A selection was made just now, and must be the current result.
    may_select: bool = False  # A job finished, whose selection may be of older evidence.
    may_replan: bool = False  # Runs may be planned afresh, and the round may lose its result.
    reopened: set = field(default_factory=set)


class Caller:
    """Each public method is one move. `log` holds the calls so far, as Python."""

    def __init__(self, path, model, seed):
        self.path, self.model, self.random = path, model, random.Random(seed)
        self.ws = vc.Workspace(path, model=model)
        self.plain, self.step = Deliberation(), Step()
        self.log, self.reached, self.jobs = [], Counter(), {}
        self._import_group()

    def _call(self, name, *arguments, may_refuse=False, **options):
        """The result, or None if it was refused."""
        shown = [*map(repr, arguments), *(f"{key}={value!r}" for key, value in options.items())]
        self.log.append(f"ws.{name}({', '.join(shown)})")
        try:
            return getattr(self.ws, name)(*arguments, **options)
        except vc.VetocoreError as error:
            self.log[-1] += f"  # Refused: {error}"
            assert may_refuse, error
            self.step.refused = True
            return None

    def _must_refuse(self, name, *arguments, **options):
        assert self._call(name, *arguments, may_refuse=True, **options) is None, "This should have been refused."

    def _chance(self, probability):
        return self.random.random() < probability

    def _some(self, items, least=1):
        return self.random.sample(items, self.random.randint(min(least, len(items)), len(items)))

    def _by_taste(self, voter, statements):
        """Best first. Voters mostly keep to one order, so that their answers often agree and sometimes clash."""
        if self._chance(0.3):
            return self.random.sample(statements, len(statements))
        return sorted(statements, key=lambda statement: random.Random(voter + statement).random())

    # The group

    def _import_group(self):
        """An import is the only way to a ballot whose source is unstated."""
        statements = [{"id": f"s{k}", "text": f"Text {k}", "mass": self.random.randint(1, 3)} for k in (1, 2, 3, 4)]
        self.plain.mass = {statement["id"]: statement["mass"] for statement in statements}
        voter = {"id": "v1", "name": "Voter 1", "ranking": self._some(self.plain.statements, 2)}
        document = {"format": "vetocore", "version": 1, "topic": "T", "unlisted": "unknown"}
        self._call("import_file", content=json.dumps({**document, "statements": statements, "voters": [voter]}))
        self.plain.weights["v1"] = 1
        self.plain.submit(Ballot.of_tiers("v1", "unstated", [[statement] for statement in voter["ranking"]]))
        for description in ("persona", "persona", "opinion"):
            self.add_voter(description)

    def add_voter(self, description=None):
        if len(self.plain.voters) >= 5:
            return
        description = description or self.random.choice(["persona", "opinion"])
        name, weight = f"Voter {len(self.plain.weights) + 1}", self.random.randint(1, 3)
        (voter,) = self._call("add_voters", D, [{"name": name, "weight": weight, description: name}])["voter_ids"]
        self.plain.weights[voter] = weight
        if description == "persona":
            self.plain.personas.add(voter)

    def add_statement(self):
        """A new one, or more mass for one that is there."""
        text, mass = f"Text {len(self.plain.mass) + 1}", self.random.randint(1, 3)
        if len(self.plain.statements) >= 5 or self._chance(0.2):
            text = self.random.choice(self.ws.profile(D).texts)
        (statement,) = self._call("add_statements", D, [{"text": text, "mass": mass}])["statement_ids"]
        self.plain.mass[statement] = self.plain.mass.get(statement, 0) + mass

    def withdraw(self):
        argument, current = self.random.choice(
            [("voter_ids", self.plain.voters), ("statement_ids", self.plain.statements)]
        )
        if len(current) > 2:
            chosen = self.random.choice(current)
            self._call("withdraw", D, **{argument: [chosen]})
            self.plain.out.add(chosen)
            self.step.may_replan = True

    def restore(self):
        if self.plain.out:
            chosen = self.random.choice(sorted(self.plain.out))
            argument = "voter_ids" if chosen in self.plain.weights else "statement_ids"
            if self._call("withdraw", D, **{argument: [chosen]}, restore=True, may_refuse=argument != "voter_ids"):
                self.plain.out.remove(chosen)
                self.reached["restored"] += 1

    # Ballots

    def _send(self, ballot, unlisted="unknown"):
        if ballot.kind == "ranking":
            scores = sorted(set(ballot.content.values()), reverse=True)
            tiers = [[s for s in ballot.content if ballot.content[s] == score] for score in scores]
            content = ["=".join(sorted(tier)) for tier in tiers]
            left_out = [s for s in self.plain.statements if s not in ballot.content]
            if unlisted == "last":
                tiers.append(left_out)
            ballot = Ballot.of_tiers(ballot.voter, ballot.source, tiers)
        else:
            content = ballot.content
        preference = {"voter_id": ballot.voter, ballot.kind: content}
        self._call("submit_preferences", D, [preference], source=ballot.source, unlisted=unlisted)
        self.reached["ballot relabelled"] += self.plain.submit(ballot)

    def agent_ballot(self):
        self.ballot(["agent"])

    def ballot(self, sources=SOURCES):
        voter, source = self.random.choice(self.plain.voters), self.random.choice(sources)
        named = self._by_taste(voter, self._some(self.plain.statements, 2))
        kind = self.random.choice(["ranking", "ranking", "ratings", "pairs"])
        if kind == "pairs" and len(named) > 1:
            pairs = list(permutations(named, 2))
            content = sorted(self.random.sample(pairs, self.random.randint(1, min(4, len(pairs)))))
            self._send(Ballot(voter, source, kind, content))
        elif kind != "pairs":
            scores = sorted((self.random.randint(1, 6) for _ in named), reverse=True)
            ballot = Ballot(voter, source, kind, dict(zip(named, scores, strict=True)))
            self._send(ballot, self.random.choice(["last", "unknown"]))

    def cyclic_ballot(self):
        voter, named = self.random.choice(self.plain.voters), self._some(self.plain.statements, 2)
        if len(named) > 1:
            cycle = zip(named, [*named[1:], named[0]], strict=True)
            self._send(Ballot(voter, self.random.choice(SOURCES), "pairs", sorted(cycle)))

    def all_rate_and_select(self):
        """Mass by utility needs every rating, which single ballots would hardly ever add up to."""
        for voter in self.plain.voters:
            pieces = self.plain.pieces(voter)
            source = "person" if pieces and pieces[0].source == "person" else "agent"
            self._send(Ballot(voter, source, "ratings", {s: self.random.randint(1, 5) for s in self.plain.statements}))
        self._call("select_statement", D, mass="utility")
        self.step.selected = True

    def relabel_ballot(self):
        ballots = filter(None, map(self.plain.candidate, self.plain.voters))
        for ballot in ballots:
            named = {s for pair in ballot.content for s in pair} if ballot.kind == "pairs" else set(ballot.content)
            if ballot.source == "agent" and not named & self.plain.out:
                self._send(Ballot(ballot.voter, "model", ballot.kind, ballot.content))
                return

    def bad_ballots(self):
        """The first is sound, and must not be kept either."""
        first, second = self.plain.voters[:2]
        sound = {"voter_id": first, "ranking": self.plain.statements}
        self._must_refuse("submit_preferences", D, [sound, {"voter_id": second, "ranking": ["s99"]}], source="person")

    # Runs

    def _open_questions(self):
        steps = [(run, state_of(self.ws, run)) for run in self.plain.runs_of_round()]
        return [(run, step) for run, step in steps if step["status"] == "asking"]

    def _pick_answer(self):
        """Often of the newest run, since its result is the likeliest to be current."""
        runs = self.random.choice(
            [self.plain.runs, self.plain.runs_of_round(), self.plain.runs[-1:], self.plain.runs[-1:]]
        )
        given = [(run, answer) for run in runs for answer in run.answers]
        return self.random.choice(given) if given else (None, None)

    def _is_settled(self, run, answer):
        """Whether the rules leave it open if this answer can still be changed."""
        closed = state_of(self.ws, run)["status"] == "closed"
        return closed or run.round < self.plain.round or bool({answer.voter, *answer.shown} & self.plain.out)

    def start_run(self):
        terms = self.random.choice([{}, {}, {}, {"epsilon": 0.25}, {"epsilon": 0.5, "delta": 0.3}])
        query, seed = self.random.choice(["min", "pairwise"]), self.random.randrange(100)
        step = self._call("start_run", D, query, seed=seed, may_refuse=len(self.plain.statements) < 2, **terms)
        if step:
            self.plain.start_run(step["run_id"])

    def answer(self, most=2, sources=SOURCES):
        questions = self._open_questions()
        if not questions:
            self.start_run()
            return
        run, step = self.random.choice(questions)
        source = self.random.choice(sources)
        for _ in range(most):
            voter, shown = step["voter_id"], step["statement_ids"]
            answer = Answer(step["query_id"], voter, shown, self._by_taste(voter, shown)[-1], source)
            step = self._call("answer_query", answer.query, answer.least, source=source)
            run.answers.append(answer)
            if step["status"] != "asking":
                return

    def model_answer(self):
        self.answer(sources=["model"])

    def finish_run(self):
        self.answer(most=100)

    def resend(self):
        run, answer = self._pick_answer()
        if not answer:
            return
        source, was = self.random.choice(SOURCES), answer.source
        accepted = self._call(
            "answer_query", answer.query, answer.least, source=source, may_refuse=self._is_settled(run, answer)
        )
        if run.round < self.plain.round:
            self.reached["answer resent after its round"] += 1
        elif accepted:
            run.resend(answer, answer.least, source)
        self.reached["answer relabelled"] += answer.source != was
        self.step.changes_nothing = answer.source == was

    def contradict(self):
        run, answer = self._pick_answer()
        if not answer:
            return
        least = self.random.choice([s for s in answer.shown if s != answer.least])
        source = "person" if self._chance(0.7) else self.random.choice(SOURCES)
        if (answer.source, source) != ("model", "person") or run.round < self.plain.round:
            self._must_refuse("answer_query", answer.query, least, source=source)
        elif self._call("answer_query", answer.query, least, source=source, may_refuse=self._is_settled(run, answer)):
            run.resend(answer, least, source)
            self._reopened(run, "model corrected")

    def undo(self):
        run, answer = self._pick_answer()
        if not answer:
            return
        if run.round < self.plain.round:
            self._must_refuse("undo_answer", answer.query)
        elif self._call("undo_answer", answer.query, may_refuse=self._is_settled(run, answer)):
            run.undo(answer)
            self._reopened(run, "answer undone")

    def _reopened(self, run, how):
        self.step.reopened.add(run.id)
        self.step.may_replan = True
        self.reached[how] += 1

    def close_run(self):
        questions = self._open_questions()
        if questions:
            run, _ = self.random.choice(questions)
            self._call("withdraw", D, run_id=run.id)

    # Winners and rounds

    def select(self):
        rule = self.random.choice(["veto_by_consumption", "vote_by_veto", "borda_in_core", "borda", "schulze"])
        mass, preview = self.random.choice(["given", "given", "uniform", "utility"]), self._chance(0.15)
        thin = not self.plain.evidence().sources
        result = self._call(
            "select_statement", D, rule, mass=mass, preview=preview, may_refuse=thin or mass == "utility"
        )
        self.step.selected = bool(result and result.get("winner") and not preview)
        self.step.changes_nothing = not self.step.selected

    def critique(self):
        preference = {"voter_id": self.random.choice(self.plain.voters), "critique": f"Critique {len(self.log)}"}
        no_winner = not self.ws.get_deliberation(D).get("result")
        self._call("submit_preferences", D, [preference], source="person", may_refuse=no_winner)
        self.step.keeps_evidence = True

    def next_round(self):
        result, keep = self.ws.get_deliberation(D).get("result"), self._some(self.plain.statements, 3)
        if not result:
            self._must_refuse("next_round", D, keep=keep)
            return
        winner = result["winner"]["id"]
        if self._call("next_round", D, keep=keep, may_refuse=winner in self.plain.out):
            self.plain.next_round(winner, keep)

    def restart(self):
        self.ws.close()
        self.ws = vc.Workspace(self.path, model=self.model)
        self.log.append("ws = restart()")
        self.step.changes_nothing = True

    # Jobs

    def start_job(self):
        budget, seed = self.random.choice([1, 1, 2, 50]), self.random.randrange(10**6)
        kind, questions = (
            self.random.choice(["rank", "select", "select", "answer", "answer", "write"]),
            self._open_questions(),
        )
        if kind == "answer" and questions:
            run, _ = self.random.choice(questions)
            described = [voter for voter in self.plain.voters if voter != "v1"]
            self._job(kind, "elicit_preferences", D, run_id=run.id, voter_ids=described, max_calls=budget)
        elif kind == "select" and len(self.plain.statements) < 6:
            rule = self.random.choice(["select", "synthesize"])
            self._job(kind, "select_statement", D, rule, seed=seed, max_calls=budget)
        elif kind == "write" and len(self.plain.statements) < 5:
            self._job(kind, "sample_statements", D, 2, "persona", max_calls=budget)
        else:
            method = self.random.choice(["direct", "scoring"])
            self._job("rank", "elicit_preferences", D, method, seed=seed, max_calls=budget)

    def resume_job(self):
        if not self.jobs:
            return
        job_id = self.random.choice(list(self.jobs))
        kind, round_ = self.jobs.pop(job_id)
        if round_ < self.plain.round:
            self._must_refuse("manage_job", job_id, "resume", max_calls=50)
            self.reached["job resumed after its round"] += 1
        else:
            self._job(kind, "manage_job", job_id, "resume", max_calls=50)
            self.reached["job resumed in its round"] += 1

    def _job(self, kind, *call, **options):
        """Whom a job asks is its own affair, so what it stored is read back. What counts of that is not."""
        before = json.loads(self.ws.export(D))["record"]
        result = self._call(*call, may_refuse=True, **options)
        after = json.loads(self.ws.export(D))["record"]
        if result and result.get("status") == "over_budget":
            self.jobs[result["job_id"]] = (kind, self.plain.round)
        elif result:
            self.step.may_select = kind == "select"
        elif "work is kept" in self.log[-1]:
            self.step.refused = False  # It failed part of the way through.

        for row in after["statements"]:
            if row["status"] == "current" and row not in before["statements"]:
                self.plain.mass[f"s{row['number']}"] = int(row["mass"])
                self.plain.out.discard(f"s{row['number']}")
        for row in after["ballots"][len(before["ballots"]) :]:
            assert (row["source"], row["round"]) == ("model", self.plain.round)
            self.plain.ballots.append(_predicted(f"v{row['voter']}", row["ballot"]))
        runs = {run.id: run for run in self.plain.runs}
        for k, row in enumerate(after["queries"]):
            if row["status"] == "answered" and before["queries"][k : k + 1] != [row]:
                assert row["source"] == "model"
                shown = [f"s{number}" for number in row["shown"]]
                answer = Answer(f"q{k + 1}", f"v{row['voter']}", shown, f"s{row['least']}", "model")
                runs[f"r{row['run']}"].answers.append(answer)


def _predicted(voter, stored):
    if "ratings" in stored:
        return Ballot(voter, "model", "ratings", {f"s{number}": int(rating) for number, rating in stored["ratings"]})
    tiers = [tier if isinstance(tier, list) else [tier] for tier in stored["tiers"]]
    return Ballot.of_tiers(voter, "model", [[f"s{number}" for number in tier] for tier in tiers])
