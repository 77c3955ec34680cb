"""A mediation's facts in words. A prediction is always called one."""

from collections.abc import Mapping
from math import isclose
from typing import NotRequired, TypedDict

from vetocore.core.acceptance import Verdict
from vetocore.core.estimate.camps import EVERYONE, letter_of
from vetocore.core.mediation.describing import OTHERS
from vetocore.core.mediation.outcome import Disagreement, Finalist, Forecast, MediationFacts, RealResponse
from vetocore.wording.notices import paragraph
from vetocore.wording.translator import Translator


class ForecastDict(TypedDict):
    """A camp's or a person's predicted `acceptance`. `before` is that of `started_from`."""

    name: str
    people: int
    acceptance: float
    before: NotRequired[float]
    before_predicted: NotRequired[bool]
    objection: NotRequired[str]


class FinalistDict(TypedDict):
    """`acceptance` is the lowest camp's, and `overall` the whole group's. Both are predicted."""

    id: str
    text: str
    acceptance: float
    overall: float
    based_on: NotRequired[str]
    change: NotRequired[str]
    groups: list[ForecastDict]


class JudgeCheckDict(TypedDict):
    """The judge's mean error beside the baseline's, on statements whose real acceptance was hidden from it."""

    error: float
    baseline: float
    statements: int
    passed: bool


class DisagreementDict(TypedDict):
    text: str
    accepted_by: list[str]
    rejected_by: list[str]
    predicted: bool


class MediationDict(TypedDict):
    """`headline`, `summary` and `message` name nobody. The finalists' `groups` may, so they are for the facilitator.

    Once people have judged the first finalist, `acceptance` is the share of them who accept it.
    """

    verdict: Verdict
    predicted: bool
    acceptance: NotRequired[float]
    headline: str
    summary: str
    message: str
    finalists: list[FinalistDict]
    started_from: NotRequired[str]
    judge_check: NotRequired[JudgeCheckDict]
    disagreements: NotRequired[list[DisagreementDict]]
    stopped: str
    steps: int
    drafts: int
    calls: NotRequired[int]
    simulated: bool
    notes: list[str]


class MediationWords:
    """The words for one mediation. `response` is what people have since said of its first finalist."""

    def __init__(self, facts: MediationFacts, t: Translator, response: RealResponse | None = None) -> None:
        self.facts, self.outcome, self.t = facts, facts.outcome, t
        self.best = self.outcome.finalists[0]
        self.response = response if response and response.verdict != "unknown" else None
        self.of_people = self.outcome.kind == "people"
        self.trusted = self.outcome.judge_check is None or self.outcome.judge_check.passed

    @property
    def verdict(self) -> Verdict:
        """The verdict on the first finalist: people's own once they have given it, and until then the predicted."""
        return self.response.verdict if self.response else self.outcome.verdict

    @property
    def headline(self) -> str:
        """The verdict in one sentence."""
        t, verdict = self.t, self.verdict
        if self.response:
            key = "mediated_rated_accepted" if verdict == "common_ground" else "mediated_rated_not"
            return t(key, accepting=self._accepting(self.response))
        if verdict == "unknown":
            return t("mediated_too_close" if self.trusted else "mediated_untrusted")
        if verdict == "common_ground":
            if self.of_people:
                return t("mediated_accepted_people")
            return t("mediated_accepted_camps" if len(self.best.forecasts) > 1 else "mediated_accepted")
        if verdict == "divided" and self.of_people:
            return t("mediated_divided_people")
        return t(f"mediated_{verdict}")

    def _accepting(self, response: RealResponse) -> str:
        """Those who accept it, as a phrase. Where weights differ, a count of heads would mislead."""
        if not isclose(response.share, response.accepting / response.judged, abs_tol=1e-6):
            return self.t("part_weighted", share=response.share)
        if response.accepting == response.invited > 2:
            return self.t("part_all", whole=response.invited)
        return self.t("part_some", part=response.accepting, whole=response.judged)

    @property
    def _turnout(self) -> str:
        """How many have given their verdict, unless all have."""
        response = self.response
        if response is None or response.judged == response.invited:
            return ""
        return self.t("mediated_turnout", part=response.judged, whole=response.invited)

    @property
    def summary(self) -> str:
        """A few plain sentences: the best draft, what it changes, who would accept it, and how far to trust that."""
        t = self.t
        sentences = [self.headline, t("mediated_best", text=self.best.text)]
        if self.best.change:
            key = "mediated_changes" if self.best.based_on else "mediated_idea"
            sentences.append(t(key, text=self.best.change))
        if self.response:
            sentences += [t("mediated_was_predicted", share=self.best.overall), self._turnout]
        else:
            sentences += self._forecast() if self.trusted else []
            sentences += [self._disagreement(), self._reliability()]
        if self.outcome.simulated:
            sentences.append(t("mediated_simulated"))
        has_objectors = self._mood == "agreed" and self.response and self.response.share < 1
        sentences.append(t("mediated_next_objectors" if has_objectors else f"mediated_next_{self._mood}"))
        return " ".join(filter(None, sentences))

    @property
    def _mood(self) -> str:
        """What the group is to be told: that it has `agreed`, that there is `hope`, or that it is still `apart`."""
        if self.verdict == "common_ground":
            return "agreed" if self.response else "hope"
        return "hope" if self.verdict == "unknown" else "apart"

    def _forecast(self) -> list[str]:
        t, forecasts = self.t, self.best.forecasts
        coolest = min(forecasts, key=lambda forecast: forecast.acceptance)
        sentences = []
        if not self.of_people:
            sentences.append(t("mediated_forecast", camps=t.join(map(self._in_camp, forecasts))))
        elif doubters := sum(each.people for each in forecasts if each.acceptance < 0.5):
            sentences.append(t("mediated_doubters", part=doubters, whole=sum(each.people for each in forecasts)))
        before = [each.before for each in forecasts if each.before_is_real and each.before is not None]
        if len(before) == len(forecasts) and min(before) >= max(self.best.acceptance, 0.5):
            sentences.append(t("mediated_no_better"))
        if coolest.objection:
            sentences.append(t("mediated_objection", text=coolest.objection))
        return sentences

    def _in_camp(self, forecast: Forecast) -> str:
        values: dict[str, float | str] = {"share": forecast.acceptance, "camp": self._name(forecast.name)}
        if forecast.before is not None and forecast.before_is_real:
            return self.t("mediated_in_camp_before", before=forecast.before, **values)
        return self.t("mediated_in_camp", **values)

    def _name(self, name: str) -> str:
        """A camp's name, as the catalogue has it."""
        if name == EVERYONE:
            return self.t("mediated_everyone")
        if name == OTHERS:
            return self.t("mediated_others")
        return self.t("camp", letter=letter_of(name))

    def _disagreement(self) -> str:
        usable = [each for each in self.outcome.disagreements if self.trusted or not each.predicted]
        if not usable or usable[0].text == self.best.text:
            return ""
        first = usable[0]
        if self.of_people or first.predicted:
            return self.t("mediated_split_predicted" if first.predicted else "mediated_split", text=first.text)
        accepting, rejecting = (self.t.join(map(self._name, names)) for names in (first.accepted_by, first.rejected_by))
        return self.t("mediated_split_camps", text=first.text, accepting=accepting, rejecting=rejecting)

    def _reliability(self) -> str:
        check = self.outcome.judge_check
        if check is None:
            return self.t("mediated_unchecked")
        return self.t("mediated_checked", error=round(100 * check.error), baseline=round(100 * check.baseline))

    @property
    def message(self) -> str:
        """A text for the group with one proposal, ready to send."""
        t, mood = self.t, self._mood
        news = paragraph(self.headline, self._turnout) if mood == "agreed" else t(f"mediated_message_{mood}")
        opening = f"{t('mediated_message_topic', topic=self.facts.topic)} {news}"
        parts = [opening, t("mediated_message_text", text=self.best.text), t(f"mediated_ask_{mood}")]
        if self.outcome.simulated:
            parts.append(t("mediated_simulated"))
        return "\n\n".join(parts)

    @property
    def notes(self) -> list[str]:
        """What the facilitator should know of how it went."""
        t, outcome = self.t, self.outcome
        notes = [t(f"mediated_stopped_{outcome.stopped}", drafts=outcome.drafts), t(f"mediated_by_{self.facts.driver}")]
        if outcome.kind == "inferred":
            notes.append(t("mediated_inferred"))
        for key, count in (
            ("mediated_discarded", outcome.discarded),
            ("mediated_silent", outcome.silent),
            ("mediated_unread", outcome.unread_critiques),
        ):
            if count:
                notes.append(t(key, number=count))
        if not outcome.vetted:
            notes.append(t("mediated_unvetted"))
        return notes + self.facts.departures

    def to_dict(self, names: Mapping[str, str]) -> MediationDict:
        """All of it, as a tool's reply. `names` gives people's names by their ids."""
        outcome = self.outcome
        result: MediationDict = {
            "verdict": self.verdict,
            "predicted": self.response is None,
            "headline": self.headline,
            "summary": self.summary,
            "message": self.message,
            "finalists": [
                _finalist(number, finalist, names)
                for number, finalist in zip(self.facts.statements, outcome.finalists, strict=True)
            ],
            "stopped": outcome.stopped,
            "steps": outcome.steps,
            "drafts": outcome.drafts,
            "simulated": outcome.simulated,
            "notes": self.notes,
        }
        if self.response:
            result["acceptance"] = round(self.response.share, 2)
        if self.facts.driver != "assistant":
            result["calls"] = outcome.calls
        if outcome.started_from:
            result["started_from"] = outcome.started_from
        if check := outcome.judge_check:
            error, baseline = round(check.error, 3), round(check.baseline, 3)
            result["judge_check"] = JudgeCheckDict(
                error=error, baseline=baseline, statements=check.statements, passed=check.passed
            )
        if outcome.disagreements:
            result["disagreements"] = [_disagreement(each, names) for each in outcome.disagreements]
        return result


def _finalist(number: int, finalist: Finalist, names: Mapping[str, str]) -> FinalistDict:
    groups = []
    for forecast in finalist.forecasts:
        name = names.get(forecast.name, forecast.name)
        group = ForecastDict(name=name, people=forecast.people, acceptance=round(forecast.acceptance, 2))
        if forecast.before is not None:
            group["before"] = round(forecast.before, 2)
            if not forecast.before_is_real:
                group["before_predicted"] = True
        if forecast.objection:
            group["objection"] = forecast.objection
        groups.append(group)
    shown: FinalistDict = {
        "id": f"s{number}",
        "text": finalist.text,
        "acceptance": round(finalist.acceptance, 2),
        "overall": round(finalist.overall, 2),
        "groups": groups,
    }
    if finalist.change:
        shown["change"] = finalist.change
    if finalist.based_on:
        shown["based_on"] = finalist.based_on
    return shown


def _disagreement(found: Disagreement, names: Mapping[str, str]) -> DisagreementDict:
    return {
        "text": found.text,
        "accepted_by": [names.get(name, name) for name in found.accepted_by],
        "rejected_by": [names.get(name, name) for name in found.rejected_by],
        "predicted": found.predicted,
    }
