"""The report's account of earlier rounds: what was chosen, what was said of it, and what changed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.answers import Indices
from vetocore.core.estimate.camps import find_camps, letter_of
from vetocore.core.profile import Profile
from vetocore.core.result import Result, singles_out
from vetocore.core.similar.words import UNSPACED
from vetocore.report.blocks import Block, Bullets, Edit, Edits, Paragraph, Quotation, Section, Subheading
from vetocore.results.overview import Overview
from vetocore.wording.notices import paragraph
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import Translator

# Two texts with less than this share of their words in common are shown side by side, not as an edit.
EDITED = 0.4
STOPS = ",.;:!?…،؛؟।。，、！？；："
# A word is apart from the punctuation after it, so that adding a clause does not change the word before.
_PIECE = re.compile(f"[{UNSPACED}]\\s*|[^\\s{UNSPACED}]+?(?=[{STOPS}]*[\\s{UNSPACED}])\\s*")


@dataclass(frozen=True)
class ReportedCritique:
    name: str
    text: str
    source: str


@dataclass(frozen=True)
class ReportedRound:
    """A round's announced result, and what was said of it. Only the last but one has its `profile`, if any does."""

    number: int
    result: Result
    critiques: Sequence[ReportedCritique] = ()
    profile: Profile | None = None


def since_section(view: Overview, previous: ReportedRound, names: bool, t: Translator) -> Section:
    """The winner beside the previous round's. Places on two different lists cannot be compared, so none is given."""
    old, title = previous.result.winner, t("report_since", number=previous.number)
    critiques = _critiques(previous, names, t)
    if previous.result.withdrawn:
        return Section(title, [Paragraph(t("report_round_withdrawn", number=previous.number))])
    if old.id == view.winner.id:
        return Section(title, [Paragraph(t("won_again")), *critiques])
    changes = edits(old.text, view.winner.text)
    blocks: list[Block] = [Paragraph(t("report_chose", number=previous.number)), Quotation(old.text), *critiques]
    blocks += [Subheading(t("report_edits")), Edits(changes) if changes else Paragraph(t("report_worded_afresh"))]
    if old.id in view.profile.ids and (parts := _parts(view, previous, t)):
        position = view.profile.ids.index(old.id)
        sentences = [_preference(view, position, label, rows, names, t) for label, rows in parts.items()]
        blocks += [Subheading(t("report_old_and_new")), Bullets(sentences)]
    return Section(title, blocks)


def history(rounds: Sequence[ReportedRound], previous: ReportedRound | None, names: bool, t: Translator) -> list[Block]:
    """Each round's result, oldest first. The `previous` round's critiques stand in a section of their own."""
    if len(rounds) < 2 and not any(each.critiques for each in rounds):
        return []
    blocks: list[Block] = [Subheading(t("report_rounds"))]
    for each in rounds:
        if each.result.withdrawn:
            blocks.append(Paragraph(t("report_round_withdrawn", number=each.number)))
            continue
        words = ResultWords(each.result, t)
        blocks.append(Paragraph(t("report_round", number=each.number, text=each.result.winner.text)))
        blocks.append(Paragraph(paragraph(words.headline, words.change, words.guarantee, words.covers)))
        if each is not previous:
            blocks += _critiques(each, names, t)
    return blocks


def _critiques(round_: ReportedRound, names: bool, t: Translator) -> list[Block]:
    if not round_.critiques:
        return []
    simulated = sum(critique.source == "model" for critique in round_.critiques)
    count = t(
        "report_critiques_simulated" if simulated else "report_critiques",
        count=len(round_.critiques),
        simulated=simulated,
    )
    if not names:
        return [Paragraph(paragraph(count, t("report_critiques_private")))]
    keys = ["report_critique_simulated" if each.source == "model" else "report_critique" for each in round_.critiques]
    texts = [t(key, name=each.name, text=each.text) for key, each in zip(keys, round_.critiques, strict=True)]
    return [Paragraph(count), Bullets(texts)]


def edits(old: str, new: str) -> list[Edit]:
    """The change word by word, or nothing if the new text is no edit of the old."""
    before, after = _PIECE.findall(old + " "), _PIECE.findall(new + " ")
    matcher = SequenceMatcher(None, [word.strip() for word in before], [word.strip() for word in after])
    if old == new or matcher.ratio() < EDITED:
        return []
    found = []
    for action, start, end, new_start, new_end in matcher.get_opcodes():
        if action in ("delete", "replace"):
            found.append(Edit("removed", "".join(before[start:end])))
        if action != "delete":
            found.append(Edit("kept" if action == "equal" else "added", "".join(after[new_start:new_end])))
    return found


def _parts(view: Overview, previous: ReportedRound, t: Translator) -> dict[str, Indices]:
    """This round's camps or, if it has none, the last round's, so long as no part is too small to show."""
    found = view.camps()
    if not found or not found.camps:
        return {}
    if view.named_camps:
        return {t("camp", letter=letter_of(camp.name)): camp.rows for camp in found.camps}
    everyone, before = found.camps[0].rows, previous.profile
    earlier = find_camps(before, previous.result.seed).anonymous.camps if before else []
    if before is None or len(earlier) < 2:
        return {t("everyone"): everyone}
    ids, parts = np.array(view.profile.voter_ids)[everyone], {}
    for camp in earlier:
        label = t("report_earlier_camp", number=previous.number, camp=t("camp", letter=letter_of(camp.name)))
        parts[label] = everyone[np.isin(ids, [before.voter_ids[row] for row in camp.rows])]
    if len(others := np.setdiff1d(everyone, np.concatenate(list(parts.values())))):
        parts[t("report_the_others")] = others
    sizes = [np.array(view.profile.counts)[rows].sum() for rows in parts.values()]
    return parts if min(sizes) >= limits.SMALLEST_CAMP else {t("everyone"): everyone}


def _preference(view: Overview, old: int, label: str, rows: Indices, names: bool, t: Translator) -> str:
    """Without `names`, it gives no count that is, or leaves, one or two people."""
    counts = np.array(view.profile.counts)[rows]
    people = int(counts.sum())
    for_new, for_old = (int(counts @ table[rows, view.position]) for table in view.profile.compare(old))
    who = t("camp_with_size", camp=label, people=people)
    if names or not singles_out(people, for_new, for_old):
        return t("report_prefer_counts", who=who, new=for_new, old=for_old)
    if 2 * max(for_new, for_old) <= people:
        return t("report_prefer_neither", who=who)
    return t("report_prefer_new" if for_new > for_old else "report_prefer_old", who=who)
