"""What is known about blocking the winner. Every sentence here takes its scope from the claim's own coverage."""

from math import ceil

from vetocore.core.coverage import Coverage
from vetocore.core.figures import ObjectionDict
from vetocore.core.result import NARROW_BOUND, Claim
from vetocore.wording.coverage import statements_of_run, whom_covered
from vetocore.wording.notices import paragraph
from vetocore.wording.translator import Translator, translator

# A bound this high rules out too little to tell a reader anything, so the plain words say that it is unknown.
EMPTY_BOUND = 0.5


def plain_claim(t: Translator, claim: Claim) -> str:
    """The claim without the method's terms. Where there is a careful bound, it rests on that."""
    covered = claim.coverage
    if covered.statements == 1:
        return t("claim_one_statement")
    if covered.invited == 1 and not claim.at_most:
        return t("claim_one_voter")
    sentences = [_for_those_covered(t, claim)]
    if claim.delta and claim.at_most < EMPTY_BOUND:
        sentences.append(t("claim_sampled", delta=claim.delta))
    if claim.judged and claim.judged < covered.voters and claim.at_most_judged is not None:
        key = "claim_judged" if claim.at_most_judged else "claim_judged_unblocked"
        sentences.append(t(key, judged=claim.judged, bound=claim.at_most_judged))
    if covered.voters < covered.invited and claim.at_most_invited is not None:
        key = "claim_invited" if claim.at_most_invited else "claim_invited_unblocked"
        if claim.at_most_invited >= EMPTY_BOUND:
            key = "claim_invited_unknown"
        sentences.append(t(key, invited=covered.invited, bound=claim.at_most_invited))
    return paragraph(*sentences)


def _for_those_covered(t: Translator, claim: Claim) -> str:
    whom = whom_covered(t, claim.coverage)
    bound, care = claim.at_most, ""
    if claim.careful is not None:
        bound, care = claim.careful, "_careful"
    if claim.at_least:
        return t("claim_blocked", whom=whom)
    if not bound:
        return t(f"claim_unblocked{care}", whom=whom)
    if claim.estimate:
        return t(f"claim_looks_{claim.estimate}", whom=whom)
    if bound >= EMPTY_BOUND:
        return t("claim_unknown", whom=whom)
    return t(f"claim_narrow{care}" if bound < NARROW_BOUND else "claim_open", bound=bound, whom=whom)


def guarantee(t: Translator, claim: Claim) -> str:
    """The claim in the method's terms, with the kind of mass that it was measured with."""
    word = {"ballots": _of_ballots, "poll": _of_a_poll, "run": _of_a_run}[claim.basis]
    return paragraph(word(t, claim), mass_note(claim.mass, t))


def mass_note(kind: str, t: Translator | None = None) -> str:
    """What must be said beside any ε that is not measured with the given mass. Empty for that."""
    return "" if kind == "given" else (t or translator())(f"measured_{kind}")


def _of_ballots(t: Translator, claim: Claim) -> str:
    return bounds_on_ballots(t, claim.at_least, claim.at_most)


def bounds_on_ballots(t: Translator, low: float, high: float) -> str:
    """What these bounds on a statement's critical ε do and do not promise."""
    if not high:
        return t("guarantee_unblocked")
    if high == low:
        return t("guarantee_blocked", high=high)
    return t("guarantee_blocked_between" if low else "guarantee_between", low=low, high=high)


def _of_a_poll(t: Translator, claim: Claim) -> str:
    covered = claim.coverage
    if not covered.answered and claim.at_most:
        return t("guarantee_nobody")
    some_absent = covered.voters < covered.invited
    who = t("guarantee_who_answered" if some_absent else "guarantee_who", voters=covered.voters)
    sentences = [
        t("guarantee_poll" if claim.at_most else "guarantee_poll_unblocked", who=who, bound=_up(claim.at_most))
    ]
    if claim.careful is not None and claim.careful > claim.at_most:
        sentences.append(t("guarantee_careful", bound=_up(claim.careful)))
    if claim.at_least:
        sentences.append(t("guarantee_at_least", low=claim.at_least))
    if claim.judged and claim.judged < covered.voters and claim.at_most_judged is not None:
        sentences.append(t("guarantee_judged", judged=claim.judged, bound=_up(claim.at_most_judged)))
    if some_absent and claim.at_most_invited is not None:
        sentences.append(t("guarantee_invited", invited=covered.invited, bound=_up(claim.at_most_invited)))
    return paragraph(*sentences)


def _of_a_run(t: Translator, claim: Claim) -> str:
    text = t("guarantee_run_bounded" if claim.at_most else "guarantee_run_unblocked", bound=claim.at_most)
    if claim.delta:
        text = t("guarantee_run_sampled", chance=1 - claim.delta, claim=text)
    covered = claim.coverage
    return t("guarantee_run", voters=covered.voters, statements=statements_of_run(t, covered), claim=text)


def _up(bound: float) -> float:
    """Rounded up, since a bound rounded down would claim too much."""
    return ceil(round(bound * 1000, 9)) / 1000


def objection_sentence(objection: ObjectionDict, t: Translator | None = None, covered: Coverage | None = None) -> str:
    """The size of a coalition and of what it prefers. It is for the facilitator, since the coalition may be tiny."""
    t = t or translator()
    group = "objection_group_by_weight" if objection.get("by_weight") else "objection_group"
    better = "objection_better_by_mass" if objection.get("by_mass") else "objection_better"
    return t(
        "objection_certain" if objection["certain"] else "objection_possible",
        group=t(group, share=objection["voter_share"], whom=whom_covered(t, covered)),
        better=t(better, share=objection["statement_share"]),
    )
