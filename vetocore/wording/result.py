"""A result in words: its verdict, its summary, a message for the group, and how it was decided."""

from functools import cached_property

from vetocore.core.notices import Notice
from vetocore.core.result import Result, Tally
from vetocore.wording import claims, coverage
from vetocore.wording.notices import paragraph, said
from vetocore.wording.polls import poll_covers
from vetocore.wording.translator import Translator

# A summary has at most this many words besides its quotations.
MOST_WORDS = 90
# What `guarantee` must repeat from a run's explanation.
_RESTATEMENTS = ("run_restated", "run_restated_as", "run_draws_failed", "run_group_changed")


class ResultWords:
    """Everything that is said of one result, in one language."""

    def __init__(self, result: Result, t: Translator) -> None:
        self.result, self.t = result, t.of_people(result.claim.coverage.from_people)

    @cached_property
    def headline(self) -> str:
        """The verdict in one sentence."""
        t, result, tally = self.t, self.result, self.result.winner.overall.tally
        if result.withdrawn:
            return t("headline_withdrawn")
        if result.stored_words:
            return t("headline_stored")
        if tally is None or result.verdict == "unknown":
            return t("headline_too_few" if result.scale else "headline_not_asked")
        if result.verdict == "divided":
            return self._divided(tally)
        if result.all_rejected:
            return t("headline_all_rejected")
        if result.verdict == "rejected":
            return t("headline_rejected_alone" if tally.judged == 1 else "headline_rejected", **self._parts(tally))
        if tally.judged == 1:
            return t("headline_alone")
        if tally.neutral > tally.agree:
            return t("headline_lukewarm", **self._parts(tally))
        key = "headline_common_ground_camps" if result.camps and tally.disagree else "headline_common_ground"
        return t(key, **self._parts(tally))

    def _divided(self, tally: Tally) -> str:
        t, result = self.t, self.result
        if tally.share < 0.5:  # Too few have said for it to be rejected, but enough to divide the group.
            everyone = result.claim.coverage.invited
            return t("headline_divided_early", rejecting=t("part_some", part=tally.disagree, whole=everyone))
        for camp, reception in zip(result.camps, result.winner.by_camp, strict=True):
            if reception.tally and reception.tally.share < 0.5:
                return t("headline_divided_camp", camp=t("camp", letter=camp.letter), **self._parts(tally))
        return t("headline_divided", **self._parts(tally))

    def _parts(self, tally: Tally) -> dict[str, str]:
        """Those who accept and those who reject, as phrases. Where weights differ, a count of heads would mislead."""

        def part(count: int, share: float) -> str:
            if count == tally.judged == self.result.claim.coverage.invited > 2:
                return self.t("part_all", whole=count)
            if self.result.weighted:
                return self.t("part_weighted", share=share)
            return self.t("part_some", part=count, whole=tally.judged)

        return {"accepting": part(tally.accept, tally.share), "rejecting": part(tally.disagree, 1 - tally.share)}

    @property
    def next_step(self) -> str:
        """What the group should do now."""
        result = self.result
        alerts = {alert.code for alert in result.alerts}
        if result.withdrawn or ("result_dated" in alerts and result.verdict == "common_ground"):
            return self.t("next_withdrawn")
        if "result_leading" in alerts:
            return self.t("next_too_few")
        if "result_explained" in alerts:
            return ""
        if result.bridge:
            return self.t("next_bridge")
        if result.simulated and result.verdict in ("common_ground", "unknown"):
            return self.t("next_simulated")
        if result.verdict == "unknown" and result.scale not in ("graded", "votes"):
            return self.t("next_not_asked")
        covered, basis = result.claim.coverage, result.claim.basis
        # A minority cannot adopt it for the rest.
        is_minority = basis != "run" and 2 * covered.answered < covered.invited
        if result.verdict == "unknown" and not is_minority:
            return self.t("next_unjudged")
        if result.verdict == "unknown" or (result.verdict == "common_ground" and is_minority):
            return self.t("next_too_few_in_poll" if basis == "poll" else "next_too_few")
        if result.verdict != "common_ground" and result.promising:
            return self.t("next_promising", text=result.promising.text)
        return self.t(f"next_{result.verdict}")

    @property
    def alerts(self) -> list[str]:
        """What must stay in sight: that it is simulated, or may no longer hold."""
        return [*filter(None, [coverage.simulation(self.t, self.result)]), *said(self.result.alerts, self.t)]

    @property
    def turnout(self) -> str:
        """How many answered, and who gave the answers."""
        if self.result.stored_words:
            return self.result.stored_words.covers
        return paragraph(
            coverage.turnout(self.t, self.result), coverage.plain_source(self.t, self.result.claim.coverage)
        )

    @cached_property
    def summary(self) -> str:
        """A few plain sentences that are safe to say to anyone."""
        result = self.result
        if result.withdrawn:
            return paragraph(self.headline, self.next_step)
        if result.stored_words:
            return paragraph(*said(result.alerts, self.t), result.stored_words.summary or self._chosen())
        # Without its quotations, to count the words. What can be spared goes, least needed first.
        bare = ResultWords(result, self.t.quoting(lambda text, length: ""))
        for spared in range(4):
            if len(bare._summary(spared).split()) <= MOST_WORDS:
                break
        return self._summary(spared)

    def _summary(self, spared: int) -> str:
        result, t = self.result, self.t
        known = result.verdict != "unknown"
        optional = [
            "" if known else self._places(),
            "" if known or not result.contrast else self._said([result.contrast]),
            self._by_camp() if known else self.claim,
        ]
        optional[:spared] = [""] * spared
        places, contrast, reception = optional
        return paragraph(
            self.headline,
            self._chosen(),
            *said(result.alerts, t),
            places,
            reception,
            contrast,
            self._bridge(),
            self.next_step,
            self.turnout,
            coverage.simulation(t, result),
        )

    def _said(self, notices: list[Notice]) -> str:
        """Notices that speak of a part of the group, which may be a part only of those who answered."""
        return paragraph(*said(notices, self.t, whom=coverage.whom_covered(self.t, self.result.claim.coverage)))

    def _chosen(self) -> str:
        winner = self.result.winner
        if self.result.all_rejected and winner.overall.tally:
            return self.t("came_first_rejected", text=winner.text, **self._parts(winner.overall.tally))
        return self.t("came_first" if winner.verdict in ("divided", "rejected") else "chosen", text=winner.text)

    def _by_camp(self) -> str:
        t, each, overall = self.t, [], self.result.winner.overall.tally
        if not overall or not overall.accept or not overall.disagree:
            return ""  # The headline has said it all.
        for camp, reception in zip(self.result.camps, self.result.winner.by_camp, strict=True):
            if not reception.tally:
                return ""
            name, tally = t("camp", letter=camp.letter), reception.tally
            each.append(t("by_camp_each", part=tally.accept, whole=tally.judged, camp=name))
        return t("by_camp", camps=t.join(each)) if each else ""

    def _places(self, always: bool = False) -> str:
        """The winner's average place, which stays out of sight where there are ratings."""
        t, result = self.t, self.result
        if result.winner.overall.place is None or result.claim.coverage.statements == 1:
            return ""
        if result.scale in ("graded", "votes") and not always:
            return ""
        each = [
            t("places_each", place=reception.place, camp=t("camp", letter=camp.letter))
            for camp, reception in zip(result.camps, result.winner.by_camp, strict=True)
            if reception.place is not None
        ]
        places = t.join(each) if each else t("places_overall", place=result.winner.overall.place)
        return t("places_estimated" if result.estimated else "places", places=places)

    def _bridge(self) -> str:
        bridge = self.result.bridge
        if bridge is None:
            return ""
        named = self.t("bridge" if self.result.camps else "bridge_no_camps", text=bridge.statement.text)
        return paragraph(named, *said([bridge.passed_over], self.t))

    @cached_property
    def message(self) -> str:
        """A text to send to the group as it is, with one proposal."""
        t, result = self.t, self.result
        topic = t("message_topic", topic=result.topic) if result.topic else ""
        if result.withdrawn:
            return paragraph(topic, self.headline)
        proposal = result.bridge.statement if result.bridge else result.winner
        tally, opening = proposal.overall.tally, "bridge" if result.bridge else str(proposal.verdict)
        if opening == "common_ground" and tally and tally.neutral > tally.agree:
            opening = "lukewarm"
        turnout = "" if result.stored_words else coverage.turnout(t, result, proposal)
        lines = [
            paragraph(topic, t(f"message_{opening}", **(self._parts(tally) if tally else {}))),
            t("message_proposal", text=proposal.text),
            paragraph(t(f"ask_{proposal.verdict}"), turnout, *self.alerts),
        ]
        return "\n\n".join(lines)

    @property
    def claim(self) -> str:
        """Whether the winner can be blocked, and among whom, in plain words."""
        claim = self.result.claim
        if self.result.scale == "votes" and not claim.at_least and claim.coverage.statements > 1:
            return self.t("claim_votes")
        return claims.plain_claim(self.t, claim)

    @cached_property
    def how_decided(self) -> list[str]:
        """Paragraphs for those who want the method. They do not quote the winner again."""
        t, result = self.t, self.result
        if result.stored_words:
            return [*filter(None, [result.stored_words.summary, self.guarantee, self.change])]
        accepting = t(f"acceptance_{result.scale}") if result.scale else ""
        blocking = ""
        if result.claim.coverage.statements > 1:
            blocking = paragraph(t("blocking"), t("blocking_by_weight") if result.weighted else "")
        paragraphs = [
            paragraph(accepting, self._places(always=True) if result.scale in ("graded", "votes") else ""),
            paragraph(blocking, self.claim, self._said(result.blockers)),
            self._said(result.explanation),
            paragraph(*said(result.caveats, t)),
        ]
        return [*filter(None, paragraphs)]

    def explanation(self, least_content: list[Notice]) -> str:
        """A summary of a statement that need not have been chosen."""
        result, t = self.result, self.t
        return paragraph(
            self.headline if result.verdict != "unknown" else "",
            t("explained", text=result.winner.text),
            *said(result.alerts, t),
            self._by_camp() or self._places(),
            *said(least_content, t),
            self.claim,
            self._said(result.blockers),
            *said(result.caveats, t),
            self.turnout,
            coverage.simulation(t, result),
        )

    @property
    def guarantee(self) -> str:
        """What is proved, in the method's terms."""
        result = self.result
        if result.withdrawn:
            return self.headline
        if result.stored_words:
            return result.stored_words.guarantee
        restated = [each for each in result.caveats if each.code in _RESTATEMENTS]
        return paragraph(claims.guarantee(self.t, result.claim), *said(restated, self.t))

    @property
    def covers(self) -> str:
        """Whom and which statements it covers, in full."""
        result = self.result
        if result.stored_words:
            return result.stored_words.covers
        if result.claim.basis == "poll":
            return poll_covers(self.t, result.claim.coverage, len(result.claim.unjudged))
        word = coverage.covers_run if result.claim.basis == "run" else coverage.covers
        return word(self.t, result.claim.coverage)

    @property
    def change(self) -> str:
        """How it compares with the winner of the round before. Empty in the first round."""
        if self.result.stored_words:
            return self.result.stored_words.change
        return self._said(self.result.change)
