"""Whom a result covers and who gave the answers: in a few plain words, and in full."""

from collections.abc import Mapping

from vetocore.core.coverage import Coverage, Provenance
from vetocore.core.result import Result, StatementFacts
from vetocore.wording.notices import paragraph
from vetocore.wording.translator import Translator, translator


def whom_covered(t: Translator, covered: Coverage | None) -> str:
    """Those whom the figures are about: the group, or only those who answered."""
    return t("whom_answered" if covered and covered.voters < covered.invited else "whom_group")


def turnout(t: Translator, result: Result, statement: StatementFacts | None = None) -> str:
    """How many answered, on how many statements, and how many judged this one or else the winner."""
    covered, tally = result.claim.coverage, (statement or result.winner).overall.tally
    sizes = {"answered": covered.answered, "invited": covered.invited, "statements": covered.statements}
    if result.claim.basis == "run":
        return t("turnout_run", voters=covered.voters, statements=covered.statements)
    sentences = [t("turnout_all" if covered.answered == covered.invited else "turnout_some", **sizes)]
    if tally and tally.judged < covered.answered:
        sentences.append(t("turnout_judged", judged=tally.judged))
    if result.claim.unjudged:
        sentences.append(t("turnout_unjudged", count=len(result.claim.unjudged)))
    return paragraph(*sentences)


def simulation(t: Translator, result: Result) -> str:
    """A warning if any answer or voter is made up."""
    if not result.simulated:
        return ""
    covered = result.claim.coverage
    warning = t("simulated_answers" if "model" in covered.sources else "simulated_voters")
    return paragraph(warning, t("panel") if covered.provenance.panel else "")


def plain_source(t: Translator, covered: Coverage) -> str:
    """Who gave the answers, unless the turnout has said that people did, or a warning that a model did."""
    sources = covered.sources.keys() - {"missing"}
    if "model" in sources:
        return ""
    if "unstated" in sources:
        return t("source_not_recorded")
    if "agent" in sources:
        return t("entered_by_agent" if len(sources) == 1 else "entered_in_part_by_agent")
    return ""


def covers(t: Translator, covered: Coverage) -> str:
    """Whom and which statements the figures are about, and who gave the preferences."""
    if covered.voters < covered.invited:
        scope = t("covers_answered", answered=covered.voters, invited=covered.invited, statements=covered.statements)
    else:
        scope = t("covers_listed", voters=covered.voters, statements=covered.statements)
    return paragraph(scope, describe_sources(covered.sources, t=t), who_they_are(covered.provenance, t))


def covers_run(t: Translator, covered: Coverage) -> str:
    """The same for a run, which counts answers and not voters."""
    scope = t("covers_run", voters=covered.voters, statements=statements_of_run(t, covered))
    return paragraph(scope, describe_sources(covered.sources, "answer", t), who_they_are(covered.provenance, t))


def statements_of_run(t: Translator, covered: Coverage) -> str:
    """What a run's guarantee measures its winner against."""
    if covered.distribution:
        return t("statements_drawn", distribution=covered.distribution)
    return t("statements_listed", statements=covered.statements)


def describe_sources(counts: Mapping[str, int], noun: str = "voter", t: Translator | None = None) -> str:
    """Who gave the preferences, from a count of voters or of answers for each source."""
    t = t or translator()
    amounts = {source: t(f"n_{noun}s", count=count) for source, count in counts.items()}
    missing = amounts.pop("missing", None)
    if not amounts:
        return t("given_none")
    if len(amounts) == 1:
        text = t("given_one", source=t(f"given_by_{next(iter(amounts))}"))
    else:
        each = [t("given_each", amount=amount, source=t(f"given_by_{source}")) for source, amount in amounts.items()]
        text = t("given_several", sources="; ".join(each))
    return paragraph(text, t("given_missing", amount=missing) if missing else "")


def who_they_are(provenance: Provenance, t: Translator | None = None) -> str:
    """What must be said of made-up voters, and of an open link. Empty if there is neither."""
    t = t or translator()
    made_up = ""
    if provenance.personas:
        made_up = t("panel") if provenance.panel else t("personas", personas=provenance.personas)
    return paragraph(made_up, t("joined_by_open_link") if provenance.open_link else "")
