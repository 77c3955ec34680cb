"""Seeded walks of random calls, checked after every step against the plain rules of what counts."""

import random
from collections import Counter
from dataclasses import dataclass

import pytest
from plain_rules import Evidence, on_cycles
from random_calls import Caller, D, Step, state_of

import vetocore as vc

WALKS, STEPS = 8, 60
# A report with answers missing fits an estimate, which costs more than all the other checks together.
STEPS_BETWEEN_REPORTS = 20
# Methods of Caller, and how often each is drawn. Some come in a row, which chance alone would seldom give.
MOVES = {
    "ballot": 12,
    "agent_ballot relabel_ballot": 3,
    "all_rate_and_select": 1,
    "bad_ballots": 1,
    "start_run": 6,
    "answer": 9,
    "finish_run": 8,
    "resend": 7,
    "contradict": 5,
    "undo": 3,
    "close_run": 1,
    "add_voter": 1,
    "add_statement": 3,
    "withdraw": 3,
    "restore": 2,
    "select": 8,
    "critique": 2,
    "next_round": 4,
    "start_job": 8,
    "resume_job": 4,
    "restart": 2,
    "start_run finish_run resend resend": 3,
    "start_run finish_run select critique resend": 1,
    "agent_ballot start_run answer relabel_ballot restart finish_run": 1,
    "start_run answer withdraw finish_run": 1,
    "cyclic_ballot start_run finish_run": 2,
    "start_run model_answer contradict": 2,
    "start_job ballot select resume_job": 1,
    "start_job select next_round resume_job": 2,
}
MUST_REACH = [
    "answer relabelled",
    "answer resent after its round",
    "answer undone",
    "model corrected",
    "ballot relabelled",
    "cycle",
    "piece dropped",
    "sources joined",
    "restored",
    "refused",
    "two runs at once",
    "whole_group_run finished",
    "sampled_run finished",
    "run finished dated",
    "run finished overruled",
    "run's guarantee",
    "selection with given mass",
    "selection with uniform mass",
    "selection with utility mass",
    "result dated",
    "job announced",
    "job resumed in its round",
    "job resumed after its round",
    "closed round",
]


@dataclass(frozen=True)
class Shown:
    """What a workspace shows of the deliberation."""

    summary: dict
    runs: dict
    critiques: list
    rounds: list
    export: str

    @classmethod
    def by(cls, ws, plain):
        return cls(
            summary=ws.get_deliberation(D),
            runs={run.id: state_of(ws, run) for run in plain.runs},
            critiques=[
                given for given in ws.get_deliberation(D, "critiques")["critiques"] if given.get("counts", True)
            ],
            rounds=ws.get_deliberation(D, "rounds")["rounds"],
            export=ws.export(D),
        )

    @property
    def result(self):
        return self.summary.get("result") or {}

    @property
    def current(self):
        return self.result.get("up_to_date", False)


@dataclass(frozen=True)
class Basis:
    """What a result was made on, and the result of the run that made it, if one did."""

    evidence: Evidence
    group_changes: int
    run: dict | None = None


def known_in(profile):
    """Each voter's (better, worse) pairs and ties."""
    better, tied = {}, {}
    for row, voter in enumerate(profile.voter_ids):
        ranks, order = profile.ranks[row], profile.orders.get(row)
        better[voter], tied[voter] = set(), set()
        for j, b in enumerate(profile.ids):
            for k, a in enumerate(profile.ids):
                if order:
                    above, level = order.above.get(j, 0) >> k & 1, order.level.get(j, 0) >> k & 1
                else:
                    above, level = 0 <= ranks[k] < ranks[j], 0 <= ranks[k] == ranks[j]
                if above:
                    better[voter].add((a, b))
                elif level and j != k:
                    tied[voter].add((a, b))
    return better, tied


def choice_of(result):
    """What stays of a result when it becomes dated."""
    return (result["winner"]["id"], result["rule"], result["seed"]) if result else None


def stated_mass(guarantee):
    for kind in ("uniform", "utility"):
        if f"{kind} mass" in guarantee:
            return kind
    return "given"


class Walk:
    def __init__(self, path, model, seed):
        self.caller = Caller(path, model, seed)
        self.plain, self.reached = self.caller.plain, self.caller.reached
        self.shown = Shown.by(self.caller.ws, self.plain)
        self.evidence = {1: self.plain.evidence()}  # By round: as it is now, or as it closed.
        self.basis = None  # Of the round's result, unless that was dated from the start.
        self.group, self.group_changes = self.plain.group(), 0
        self.planned_at = {}  # By run: the count of changes to the group when it was last planned.
        self.closed = {}  # Each thing shown of a closed round, as it was first seen.
        self.steps = 0

    def take(self, move, seed):
        self.steps += 1
        step = self.caller.step = Step()
        self.caller.random.seed(seed)
        getattr(self.caller, move)()
        before, self.shown = self.shown, Shown.by(self.caller.ws, self.plain)
        self.evidence[self.plain.round] = self.plain.evidence()
        if self.plain.group() != self.group:
            self.group = self.plain.group()
            self.group_changes += 1
        for run in self.plain.runs:
            if run.id not in before.runs or step.may_replan:
                self.planned_at[run.id] = self.group_changes

        self.check_profile()
        self.check_runs()
        if before.summary["round"] == self.plain.round:
            self.check_who_announced(step, before)
        else:
            assert not self.shown.result
            self.basis = None
        self.check_result()
        self.check_fresh_workspace()
        self.check_closed_rounds()
        if step.refused or step.changes_nothing:
            self.reached["refused"] += step.refused
            assert self.shown.export == before.export
            assert (self.shown.result, self.shown.runs) == (before.result, before.runs)
        if step.keeps_evidence:
            assert self.shown.result == before.result

    @property
    def now(self):
        return self.evidence[self.plain.round]

    def check_profile(self):
        profile = self.caller.ws.profile(D)
        assert dict(zip(profile.voter_ids, profile.weights, strict=True)) == self.now.weights
        assert dict(zip(profile.ids, profile.mass, strict=True)) == self.now.mass
        better, tied = known_in(profile)
        sources = dict(zip(profile.voter_ids, profile.sources, strict=True))
        for voter in self.plain.voters:
            assert (better[voter], tied[voter]) == (self.now.better[voter], self.now.tied[voter]), voter
            if voter in self.now.sources:
                assert sources[voter] == self.now.sources[voter], voter
            pieces, joined = self.plain.pieces(voter), self.plain.counting(voter)
            self.reached["piece dropped"] += len(joined) < len(pieces)
            self.reached["sources joined"] += len({piece.source for piece in joined}) > 1
            self.reached["cycle"] += bool(on_cycles(joined))

    def check_runs(self):
        asking = [run for run in self.plain.runs if self.shown.runs[run.id]["status"] == "asking"]
        self.reached["two runs at once"] += len(asking) > 1
        for run in asking:
            assert run.round == self.plain.round
            question = self.shown.runs[run.id]
            ballot = run.read.get(question["voter_id"])
            assert not (ballot and ballot.names_all(question["statement_ids"])), f"{run.id} asks what it could read"

        for run in self.plain.runs:
            result, evidence = self.shown.runs[run.id], self.evidence[run.round]
            if result["status"] != "done":
                continue
            assert result.get("up_to_date", "warning" not in result) == ("warning" not in result)
            if "warning" in result:
                continue
            if not result["delta"]:
                assert float(evidence.epsilon(result["winner"]["id"])) <= result["epsilon"], run.id
                self.reached["run's guarantee"] += 1
            assert [answer for answer in run.answers if not evidence.counts(answer)] == [], run.id
            could_use = {given.source for given in [*run.answers, *run.read.values()]}
            assert set(result["sources"]) <= could_use, run.id

    def just_finished(self, step, before):
        """The runs that finished in this step, by the choice that each made."""
        finished = {}
        for run in self.plain.runs:
            result = self.shown.runs[run.id]
            was_done = before.runs.get(run.id, {}).get("status") == "done" and run.id not in step.reopened
            if result["status"] == "done" and not was_done:
                finished[choice_of(result)] = run
                self.reached["run finished dated" if "warning" in result else f"{result['rule']} finished"] += 1
                self.reached["run finished overruled"] += not all(map(self.now.counts, run.answers))
        return finished

    def check_who_announced(self, step, before):
        """Only a selection, or a run at the moment it finishes on answers that count, gives the round a winner."""
        choice, finished = choice_of(self.shown.result), self.just_finished(step, before)
        unwarned = [run for run in finished.values() if "warning" not in self.shown.runs[run.id]]
        is_new = choice != choice_of(before.result)
        if step.selected:
            assert self.shown.current
            self.basis = Basis(self.now, self.group_changes)
        elif unwarned:
            assert self.shown.current and finished.get(choice) in unwarned
            self.basis = Basis(self.now, self.group_changes, self.shown.runs[finished[choice].id])
        elif is_new and choice in finished:
            run = finished[choice]
            assert not self.shown.current and all(map(self.now.counts, run.answers))
            assert not self.basis or self.basis.group_changes <= self.planned_at[run.id], "It displaced a newer result."
            self.basis = None
        elif step.may_select and self.shown.current and self.shown.result != before.result:
            self.basis = Basis(self.now, self.group_changes)
            self.reached["job announced"] += 1
        elif step.may_select and is_new:
            assert not before.current, "A dated result displaced a current one."
            self.basis = None
        elif step.may_replan and choice is None:
            self.basis = None
        else:
            assert not is_new
            if not (step.may_replan or step.keeps_evidence):
                assert all(critique in self.shown.critiques for critique in before.critiques)
            self.reached["result dated"] += before.current and not self.shown.current

    def check_result(self):
        if not self.shown.current:
            return
        assert self.basis and self.basis.evidence == self.now, (
            "What counts has changed, and the result does not say so."
        )
        winner, guarantee, run = self.shown.result["winner"], self.shown.result["guarantee"], self.basis.run
        if run and run["delta"]:
            return  # A sampled run's guarantee is about chances, which one run cannot refute.
        kind = stated_mass(guarantee)
        epsilon = float(self.now.epsilon(winner["id"], kind))
        if run:
            assert epsilon <= run["epsilon"]
        else:
            assert epsilon == pytest.approx(winner["epsilon"])
            self.reached[f"selection with {kind} mass"] += 1
        if "no coalition can block it." in guarantee.lower():
            assert epsilon == 0

    def check_fresh_workspace(self):
        with vc.Workspace(self.caller.path, model=self.caller.model) as fresh:
            assert Shown.by(fresh, self.plain) == self.shown
            theirs, ours = fresh.profile(D), self.caller.ws.profile(D)
        assert (known_in(theirs), theirs.sources) == (known_in(ours), ours.sources)

    def check_closed_rounds(self):
        ws = self.caller.ws
        for number in range(1, self.plain.round):
            (entry,) = [entry for entry in self.shown.rounds if entry["round"] == number]
            seen = {"entry": entry}
            if (number, "report") not in self.closed or self.steps % STEPS_BETWEEN_REPORTS == 0:
                seen["report"] = ws.report(D, round=number).markdown()
                seen["csv"] = ws.export(D, "csv", round=number)
            for run in self.plain.runs:
                if run.round == number:
                    seen[run.id] = {**self.shown.runs[run.id], "next_step": None}
            for name, value in seen.items():
                assert self.closed.setdefault((number, name), value) == value, f"The {name} of round {number} changed."
            self.reached["closed round"] += 1


def moves_for(seed, steps=STEPS):
    """Each move has a seed of its own, so that a failing walk can be shortened by leaving moves out."""
    generator = random.Random(seed)
    drawn = generator.choices(list(MOVES), list(MOVES.values()), k=steps)
    names = " ".join(drawn).split()[:steps]
    return [(name, generator.randrange(10**9)) for name in names]


def take_walk(path, mock, seed, moves):
    """Counts the states that it reached. A failure lists the calls that led to it."""
    walk = Walk(path, vc.Model("mock", mock.url, concurrency=1), seed)
    try:
        for move in moves:
            walk.take(*move)
    except Exception as error:
        error.add_note("\n".join([f"Walk {seed}:", *walk.caller.log]))
        raise
    finally:
        walk.caller.ws.close()
    return walk.reached


def test_random_calls_keep_to_the_rules(tmp_path, mock):
    reached = Counter()
    for seed in range(WALKS):
        reached += take_walk(tmp_path / f"{seed}.db", mock, seed, moves_for(seed))
    assert [state for state in MUST_REACH if not reached[state]] == [], reached
