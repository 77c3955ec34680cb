"""The facts of a finished run. They come from its own terms, since it asks too little to score other statements."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace
from fractions import Fraction

from vetocore.core.acceptance import Acceptance
from vetocore.core.coverage import Coverage
from vetocore.core.notices import Notice, notice
from vetocore.core.result import Bridge, Claim, Reception, Result, StatementFacts
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.evidence import Preferences
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.stances import counted_stances
from vetocore.results.facts import scale_of, tally_of
from vetocore.results.reasons import has_unequal_say, who_won
from vetocore.store.tables.runs import Plan, Run, Terms
from vetocore.store.transaction import Transaction


def add_notice(terms: Terms, added: Notice) -> None:
    """Have the run's result disclose this, in place of any earlier notice of its kind."""
    terms["notices"] = [*(each for each in terms.get("notices", ()) if each["code"] != added.code), asdict(added)]


def facts_of_run(
    tx: Transaction, run: Run, plan: Plan, group: Group, counted: Mapping[int, Preferences], sources: Counter[str]
) -> Result:
    """`counted` holds what counts for each voter, and `sources` who gave the answers that the run relied on."""
    terms, chosen, sources = run.terms, run.result["winner"], sources + _sources_of_stances(group, counted)
    people = sum(count for count, weight in zip(plan.counts, plan.weights, strict=True) if weight)
    provenance = group.provenance(in_person=group.voters if sources.keys() == {"person"} else ())
    statements = len(plan.statements) - len(plan.withdrawn)
    covered = Coverage(people, people, people, statements, dict(sources), provenance, terms["distribution"])
    before = tx.rounds.find(run.deliberation, run.round - 1)
    result = Result(
        topic=group.row.topic,
        winner=StatementFacts(chosen["id"], chosen["text"]),
        claim=Claim("run", covered, float(Fraction(terms["epsilon"])), delta=terms["delta"] or 0),
        rule="sampled_run" if terms["delta"] else "whole_group_run",
        seed=terms["seed"] or 0,
        explanation=[notice("chosen_by_veto")],
        caveats=_caveats(terms, plan),
        change=[who_won(chosen["id"], f"s{winner.stand_in(tx, before) or before.winner}")] if before else [],
    )
    has_ratings = any(said.ballot.get("ratings") or said.ballot.get("rated") for said in counted.values())
    if (group.stances or has_ratings) and group.ready and int(chosen["id"][1:]) in group.statements:
        return _with_acceptance(result, group, counted)
    return result


def _sources_of_stances(group: Group, counted: Mapping[int, Preferences]) -> Counter[str]:
    sources: Counter[str] = Counter()
    for voter in group.stances.keys() & group.voters.keys():
        said = counted_stances(group.stances[voter], group.scope, counted[voter].source if voter in counted else None)
        sources.update(stance.source for stance in said.values())
    return sources


def _caveats(terms: Terms, plan: Plan) -> list[Notice]:
    notices = [Notice(**each) for each in terms.get("notices", ())]
    for code, sentence in (("verbatim", terms.get("caution")), ("run_restated_as", terms.get("restated"))):
        if sentence:
            notices.append(notice(code, text=sentence.strip()))
    return notices + ([notice("merged_elsewhere", count=len(plan.merged))] if plan.merged else [])


def _with_acceptance(result: Result, group: Group, counted: Mapping[int, Preferences]) -> Result:
    profile = group.profile(counted)
    acceptance = Acceptance(profile, group.row.seed, use_camps=profile.complete)

    def statement(j: int) -> StatementFacts:
        reception = Reception(tally=tally_of(acceptance.overall, j))
        return StatementFacts(profile.ids[j], profile.texts[j], acceptance.verdicts[j], reception)

    position, accepted, bridge = profile.position(result.winner.id), acceptance.accepted, None
    if accepted and position not in accepted:
        bridge = Bridge(statement(accepted[0]), notice("passed_over_order"))
    scale, weighted = scale_of(acceptance), has_unequal_say(profile)
    return replace(result, winner=statement(position), bridge=bridge, scale=scale, weighted=weighted)
