"""The report's section on who wanted what."""

from vetocore.core.estimate.camps import Camp, letter_of
from vetocore.report.blocks import Block, Entries, MapFigure, Paragraph, Section, Subheading
from vetocore.report.opinion_map import opinion_map
from vetocore.results.facts import FactFinder
from vetocore.results.overview import Overview
from vetocore.results.reasons import has_unequal_say
from vetocore.wording.card import entry
from vetocore.wording.notices import paragraph
from vetocore.wording.translator import Translator

MOST_NAMED, MOST_DIVIDING = 40, 3


def camps_section(finder: FactFinder, names: bool, t: Translator) -> Section | None:
    """None unless there are several camps. Small camps and members' names appear only with `names`."""
    view = finder.view
    found = view.camps(anonymous=not names)
    if found is None or len(found.camps) < 2:
        return None
    labels = [t("camp", letter=letter_of(camp.name)) for camp in found.camps]
    drawn = opinion_map(view.profile, found, labels, anonymous=not names)
    caption = paragraph(t("report_map"), t("report_map_dots", count=drawn.smallest) if drawn.smallest > 1 else "")
    blocks: list[Block] = [MapFigure(drawn, caption)]
    for camp, label in zip(found.camps, labels, strict=True):
        # A share of those who could be placed reads as a wrong share of the group, so only weights call for one.
        size = "report_camp_size" if has_unequal_say(view.profile) else "camp_with_size"
        blocks.append(Subheading(t(size, camp=label, people=camp.people, share=camp.share)))
        blocks += map(Paragraph, _about(view, camp, names, t))
    if found.unplaced:
        blocks.append(Paragraph(t("camps_unplaced", count=found.unplaced)))
    # A short list is shown whole above, so this would only repeat it.
    shown = view.camps()
    if shown and view.named_camps and view.profile.statement_count > 4 * MOST_DIVIDING and shown.divide:
        reception = finder.reception()
        dividing = [entry(reception, finder.statement(view.scores[j]), t) for j in shown.divide[:MOST_DIVIDING]]
        blocks += [Subheading(t("report_divide")), Entries(dividing)]
    return Section(t("report_camps"), blocks)


def _about(view: Overview, camp: Camp, names: bool, t: Translator) -> list[str]:
    texts, people = view.profile.texts, view.profile.names or view.profile.voter_ids
    sentences = [t("report_favourite", text=texts[camp.favourites[0]])]
    # A camp that rejects most of the list places some of that high.
    rejected = view.acceptance.among(camp.rows).share < 0.5
    if apart := [j for j in camp.sets_it_apart if j != camp.favourites[0] and not rejected[j]]:
        sentences.append(t("report_apart", text=texts[apart[0]]))
    if names and len(camp.rows) <= MOST_NAMED:
        sentences.append(t("report_members", names=", ".join(people[row] for row in camp.rows)))
    if camp.too_small_to_show:
        sentences.append(t("report_camp_too_small"))
    return sentences
