"""Reading the claims out of a reply or a page, and holding each against the hidden truth.

Sentences are found by their entries in the English catalogue, so rewording one does not switch its check off.
"""

import html
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache
from string import Formatter

from hidden_truth import Truth

from vetocore.wording.translator import translator

NUMBER = r"\d+(?:\.\d+)?(?:e-\d+)?"
# Shares are shown to four digits or more, but for those in whole points.
ROUNDING = 6e-4
# What each sentence says of a statement's critical ε: that it is `at most` the sentence's bound (0 if it gives none),
# or that the statement is `blocked`. A sentence is about the whole group unless it names others.
BOUNDS = {
    "claim_unblocked": "at most",
    "claim_unblocked_careful": "at most",
    "claim_narrow": "at most",
    "claim_narrow_careful": "at most",
    "claim_open": "at most",
    "claim_blocked": "blocked",
    "claim_judged": "at most",
    "claim_judged_unblocked": "at most",
    "claim_invited": "at most",
    "claim_invited_unblocked": "at most",
    "guarantee_unblocked": "at most",
    "guarantee_between": "at most",
    "guarantee_blocked": "blocked",
    "guarantee_blocked_between": "blocked",
    "guarantee_poll": "at most",
    "guarantee_poll_unblocked": "at most",
    "guarantee_judged": "at most",
    "guarantee_invited": "at most",
    "contrast_blocked": "blocked",
    "contrast_blocked_maybe": "blocked",
    "poll_leader_blocked": "blocked",
    "org_blocked": "blocked",
}
HEADLINES = {
    "common_ground": ["headline_common_ground", "headline_common_ground_camps", "headline_lukewarm", "headline_alone"],
    "divided": ["headline_divided", "headline_divided_camp", "headline_divided_early"],
    "rejected": ["headline_rejected", "headline_rejected_alone", "headline_all_rejected"],
    "unknown": ["headline_not_asked", "headline_too_few"],
}
_FIELDS = {
    "whom": "the group|those who answered",
    "who": r"the \d+ voters?(?: who answered)?",
    "accepting": r"all \d+ \w+|\d+ of \d+ \w+|voters with \d+% of the votes",
    "camp": r"Group \w",
    "text": r"\W{1,2}\w+\W{1,2}?",
    "id": r"s\d+",
}
_FIELDS["rejecting"] = _FIELDS["accepting"]


@cache
def pattern(key):
    """Matches a catalogue entry in any plural form, with a group for each value."""
    entry, parts = translator().entries[key], []
    for literal, name, spec, _ in Formatter().parse(entry if isinstance(entry, str) else entry["other"]):
        parts.append(re.escape(literal))
        if name in _FIELDS:
            parts.append(f"(?P<{name}>{_FIELDS[name]})")
        elif name:
            noun = r" (?:other )?\w+" if f"n_{spec}" in translator().entries else ""
            parts.append(f"(?P<{name}>{NUMBER}%?){noun}")
    return re.compile("".join(parts))


def found(key, text):
    return [match.groupdict() for match in pattern(key).finditer(text)]


def number(text):
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def plain(page):
    """A page, a Markdown text or a terminal's output as one line of words."""
    page = re.sub(r"(?s)<(style|script).*?</\1>|<[^>]+>", " ", page)
    return " ".join(re.sub(r"[\\*\u2066-\u2069]", "", html.unescape(page)).split())


@dataclass(frozen=True)
class Checker:
    """Checks what is said of one `statement`, with ε measured by this kind of `mass`. `reached` counts the checks."""

    truth: Truth
    statement: str
    mass: str
    reached: Counter = field(default_factory=Counter)

    def about(self, statement):
        return replace(self, statement=statement)

    def quoted(self, quotation):
        (statement,) = [id_ for id_, text in self.truth.texts.items() if text == re.sub(r"\W", "", quotation)]
        return self.about(statement)

    def everyone(self, size=None):
        assert size is None or int(size) == len(self.truth.voters)
        return [set(self.truth.voters)]

    def answered(self, size=None):
        groups = [each for each in self.truth.who_answered() if size is None or len(each) == int(size)]
        assert groups, f"It says that {size} answered, but these did: {self.truth.who_answered()}"
        return [each or set(self.truth.voters) for each in groups]

    def judged(self, size):
        placed = self.truth.who_placed(self.statement)
        assert int(size) <= len(placed)
        return [placed] if int(size) == len(placed) else []

    def epsilons(self, groups, silent_oppose=False):
        return [float(self.truth.epsilon(self.statement, group, self.mass, silent_oppose)) for group in groups]

    def between(self, low, high, groups, claim):
        true = list(zip(self.epsilons(groups), self.epsilons(groups, silent_oppose=True), strict=True))
        holds = any(low - ROUNDING <= actual and worst <= (high and high + ROUNDING) for actual, worst in true)
        assert holds or not groups, f"{claim} of {self.statement}, whose true and worst ε are {true} among {groups}"

    def blocked(self, groups, claim):
        assert any(self.epsilons(groups)), f"{claim} of {self.statement}, which nobody can block among {groups}"

    def whom(self, said, sentence):
        """Those whom a sentence names."""
        if "judged" in said:
            return self.judged(said["judged"])
        size = re.search(r"\d+", said["who"])[0] if "who" in said else said.get("invited")
        if "who answered" in sentence:
            self.reached["a claim for those who answered"] += 1
            return self.answered(size)
        return self.everyone(size)

    def text(self, text):
        """Every claim in words that anyone may see."""
        self.bounds(text)
        self.blockers(text)
        self.turnout(text)
        self.headline(text)

    def bounds(self, text):
        for key, kind in BOUNDS.items():
            for match in pattern(key).finditer(text):
                said, self.reached[key] = match.groupdict(), self.reached[key] + 1
                subject = self.quoted(said["text"]) if "text" in said else self
                groups = subject.whom(said, match[0])
                high = number(said.get("bound") or said.get("high") or ("0" if kind == "at most" else "1"))
                subject.between(number(said.get("low", "0")), high, groups, match[0])
                if kind == "blocked":
                    subject.blocked(groups, match[0])
        for said in found("guarantee_at_least", text):
            self.between(number(said["low"]), 1, self.answered(), "At least")
        for said in found("guarantee_careful", text):
            self.between(0, number(said["bound"]), self.answered(), "Careful")

    def blockers(self, text):
        """A coalition whose size is given is real, and is neither one or two people nor all but those."""
        picks = [pattern(f"majority_other{hedge}").search(text) for hedge in ("", "_probably", "_could")]
        pick = next(filter(None, picks), None)
        if pick and found("other_blocked", text):
            self.quoted(pick["text"]).blocked(self.answered(), "That one can be blocked")

        def subject(match):
            return self.quoted(pick["text"]) if pick and pick.start() < match.start() else self

        for match in pattern("blockers_hidden").finditer(text):
            self.reached["blockers_hidden"] += 1
            subject(match).blocked(self.whom({}, match[0]), match[0])
        for match in re.finditer(r"(\d+) \w+, with \d+% of the votes, all (?:prefer the same (\d*)|put it last)", text):
            preferred = len(self.truth.statements) - 1 if match[2] is None else int(match[2] or 1)
            subject(match).coalition(int(match[1]), preferred)
        for said in found("report_objectors", text):
            self.about(said["id"]).coalition(int(said["voters"]), 1)
            self.about(said["id"]).objection(text[pattern("report_objectors").search(text).end() :])

    def objection(self, sentence):
        """Some coalition that prefers another statement has the share that the sentence gives, of those it names."""
        match = pattern("objection_group").search(sentence)
        shares = [
            self.truth.share(members, group)
            for group in self.whom({}, match[0])
            for members, _ in self.truth.coalitions(self.statement, group)
        ]
        assert any(abs(share - number(match["share"])) < ROUNDING for share in shares), sentence

    def change(self, text, previous):
        """At least so many truly prefer it to the previous round's winner."""
        for key in ("change_shares", "change_most"):
            for match in pattern(key).finditer(text):
                self.reached["change"] += 1
                keen = {
                    voter for voter in self.truth.voters if self.statement in self.truth.preferred_to(previous, voter)
                }
                most = max(self.truth.share(keen & group, group) for group in self.whom({}, match[0]))
                assert most + ROUNDING >= number(match.groupdict().get("above", "0.5")), match[0]

    def coalition(self, size, preferred):
        self.reached["a coalition's size"] += 1
        covered = [*self.answered(), *self.everyone()]
        assert size > 2 and any(len(each) - size not in (1, 2) for each in covered), f"It singles out {size} people."
        real = self.truth.coalitions(self.statement, self.truth.voters)
        assert any(len(members) == size and len(shared) >= preferred for members, shared in real)

    def turnout(self, text):
        for said in found("turnout_some", text) + found("covers_answered", text):
            self.reached["some did not answer"] += 1
            assert self.answered(said["answered"]) and self.everyone(said["invited"])
            assert int(said["statements"]) == len(self.truth.statements)
        for match in pattern("turnout_all").finditer(text):
            if not re.search(r"of \d*$", text[: match.start()]):
                assert self.answered(match["answered"]) and self.everyone(match["answered"])

    def headline(self, text):
        count = self.truth.count(self.statement)
        for verdict, keys in HEADLINES.items():
            for key in keys:
                for said in found(key, text):
                    self.verdict(verdict)
                    whole = self.truth.voters if key == "headline_divided_early" else count.judged
                    for side, voters in (("accepting", count.accept), ("rejecting", count.disagree)):
                        if side in said:
                            self.part(said[side], voters, whole)
        if found("headline_lukewarm", text):
            assert len(count.neutral) > len(count.agree)
        if found("headline_all_rejected", text):
            assert set(map(self.truth.verdict_without_camps, self.truth.statements)) == {"rejected"}

    def part(self, phrase, voters, whole):
        figures = list(map(int, re.findall(r"\d+", phrase)))
        if "%" in phrase:
            assert abs(figures[0] - 100 * self.truth.share(voters, whole)) <= 1, phrase
        else:
            assert (figures[0], figures[-1]) == (len(voters), len(whole)), f"{phrase}: {voters} of {whole}"

    def verdict(self, verdict, camps=None):
        """`camps` are a reply's groups. Finding them is no matter of definition, so they are taken as given."""
        self.reached[verdict] += 1
        expected = self.truth.verdict_without_camps(self.statement)
        allowed = {expected}
        if expected == "common_ground" and not self.truth.accepted_by_all(self.statement):
            allowed |= {"divided", "unknown"} if camps is None or len(camps) > 1 else set()
            # Those who have not judged it may be a side of their own.
            allowed |= {"unknown"} if self.truth.count(self.statement).judged != set(self.truth.voters) else set()
        assert verdict in allowed, f"{self.statement} is called {verdict}: {self.truth.count(self.statement)}"
        if camps and len(camps) > 1 and expected == "common_ground":
            lowest = min(camp.get("acceptance", 1) for camp in camps if camp["people"] > 2 or camp["share"] >= 0.2)
            assert lowest < 0.5 or verdict != "divided"

    def bridge(self, verdict, bridge):
        if bridge:
            self.reached["bridge"] += 1
            assert verdict != "common_ground" and bridge != self.statement
            self.about(bridge).verdict("common_ground")
        elif verdict != "common_ground":
            assert not any(map(self.truth.accepted_by_all, self.truth.statements)), "The bridge is not named."

    def figures(self, scored, groups):
        """A scored statement of a reply, whose figures are for one of these groups."""
        subject, count = self.about(scored["id"]), self.truth.count(scored["id"])
        assert scored["text"] == self.truth.texts[scored["id"]]
        subject.between(scored["epsilon_min"], scored["epsilon"], groups, f"{scored}")
        share = float(self.truth.share(count.accept, count.judged)) if count.judged else -1
        assert abs(scored.get("acceptance", -1) - share) < ROUNDING, (scored, count)
        for objection in filter(None, [scored.get("objection"), scored.get("certain_objection")]):
            if objection["certain"]:
                self.reached["a certain objection"] += 1
                subject.objection(objection["sentence"])
                for voter in objection["voter_ids"]:
                    assert set(objection["statement_ids"]) <= self.truth.preferred_to(scored["id"], voter), objection

    def card(self, card):
        """A card as the chat app gets it. Its bars count ratings and stances, and nothing else."""
        bridge = card["bridge"] and card["bridge"]["entry"]
        for entry in filter(None, [card["winner"], bridge, *card["others"]]):
            subject = self if entry is card["winner"] else self.about(entry["id"])
            subject.verdict(entry["verdict"])
            if translator()("tag_blocked") in entry["tags"]:
                subject.blocked(self.answered(), "The tag")
            subject.bars(entry["bars"])
        if bridge and found("passed_over_blocked", card["bridge"]["passed_over"]):
            self.about(bridge["id"]).blocked(self.answered(), "Passed over")
        self.text(" ".join([card["headline"], card["turnout"], *card["method"]]))

    def bars(self, bars):
        count = self.truth.count(self.statement)
        drawn = [list(map(int, re.findall(r"\d+", bar["description"])[-3:])) for bar in bars if "agree" in str(bar)]
        for bar_total, voters in zip(zip(*drawn, strict=True), vars(count).values(), strict=False):
            self.reached["bar"] += 1
            assert sum(bar_total) == len(voters) if len(bars) == 1 else sum(bar_total) <= len(voters), (bars, count)
