"""What a question's words say about which end is best. Everything here reads text as `plain` gives it.

"Low" stands for the low numbers, or the start of a list. Where a question describes a scale and its words are not
understood, the answer is "unclear": a keyword or a convention must not decide against what the voters were told.
"""

import re
from itertools import dropwhile, pairwise
from typing import Literal, NamedTuple

from vetocore.formats.tables.polarity import has_degree, is_degree_only, is_lessened, polarity, starts_with_polarity
from vetocore.formats.tables.words import plain

BestEnd = Literal["low", "high", "unclear"]

RANKING = re.compile(
    r"\brank(s|ed|ings?)?\b|\bin order\b|\border of\b|^(place|position|platz|puesto)$|\bprioriti[sz]e|"
    r"\brang(folge|liste|ordna|schik\w*)?\b|\breihenfolge|\bordnen\b|\bclasse[zr]\b|\bclassement|\bpar ordre|"
    r"\borden[ae]r?\b|\bordina(re|te)?\b|\bvolgorde"
)
_RATING = re.compile(
    # "Rate" counts as a verb only, and not in "the tax rate".
    r"(^\W*|[.,:;?] |\b(please|you|to|and|now|then|kindly) )rate\b|"
    r"\b(ratings?|scores?|stars|sterne|etoiles|estrellas)\b|"
    r"^utility$|\b(notez|califi(que|ca)|puntu(e|a|acion)|valuta|avalie|punteggio)\b"
)
_POINTS = re.compile(r"\b(points|punkte|puntos|punti|pontos|punten)\b")
_GIVING = re.compile(r"\b(give|giving|allocate|assign|award|distribute|spend)\b|\d (points|punkte|puntos)")
_AGAINST = re.compile(
    r"\b(worst|(?<!at )least|dislik\w+|(?<! or )(oppos(e|ed|ition)|disagree)|"
    r"bottom.up|(which|what) (\w+ )?to (cut|drop|remove|eliminate)|school grades?|"
    r"object(ions?)?|hate|unacceptable|penalty|veto|reverse|"
    r"ascending|increasing (order|pref|imp)\w*|schlechtest\w+|wenigsten|un(wichtig|beliebt)st\w+|aufsteigend\w*|"
    r"schulnoten?|widerstand\w*|pire|(?<!au )moins|croissant|peor|(?<!al )(?<!lo )menos|ascendente|peggiore|meno|pior|"
    r"slechtste?|minst|samst\w*)\b"
)
_OWN_SCALE = re.compile(
    r"\b(better|worse|higher|lower|highest|lowest|being|(big+|larg|small)e(r|st) (number|score))\b|\d.*="
)
_OPPOSING = re.compile(r"\b(dislik|oppos|object(ion)?s?\b|hate|disagree|dissatis|unhapp|unaccept|you against|reject)")
_HARM = (
    "(risk|cost|concern|worr|harm|difficult|expens|disrupt|damag|sever|annoy|bad|danger|serious|problem|controvers|"
    "wast|pain|frustrat|offens|intrus|boring|divisive|pollut|stress|burden|threat|troubl|upset|afraid|fear|"
    "resist|reluct|avers|regret|discomfort|uncomfort|dissatis|unhapp|unfair|inconvenien|disappoint|angr|anxi|"
    "hurt|drawback|downside|disadvantage|bother|nuisance)"
)
_ABOUT_HARM = re.compile(rf"\bhow (\w+ ){{0,3}}{_HARM}|\b((rate|score) the|by|level of|your) {_HARM}\w{{0,4}}\b(?!-)")

# The statements are what is removed in "which to cut first", but not in "plans to cut traffic" or "drag and drop".
_REMOVING = re.compile(
    r"(?:(?:^|\b(?:to|we|you|be|should|of|for) )"
    r"(?:cut|drop|remov|eliminat|scrap|cancel|reject|discard|abandon|exclud|delet|ax|(?:get|got) rid of|"
    r"clos|shut|stop|defund|demolish|sacrific|give up|(?:could |can )?(?:do|live) without)"
    r"(?:e|[pl]?ed|ion|al)?|\b(?:streichen|gestrichen|supprime[rs]?|eliminer|eliminar(?:ia|e)?|descartar|schrappen))"
    r"(?= ?(?:$|[,;:().!?]|\d+(?:st|nd|rd|th|$)|"
    r"(?:first|last|next|these|this|them|it|each|werden|en premier|primero)\b))"
)
_CLAIM_AGAINST = re.compile(
    r"\b(?:i|we|you) (?:would |am |are )?(?:oppos\w+|object|reject|dislike|against)\b(?! or\b| ?/)|"
    r"(?<!you )\b(?:should|must)(?: not| never|n't)\b|\b(?:i|we) (?:(?:do|would|could) not|don't|wouldn't|cannot) "
    r"(?:want|like|support|accept|live with)\b"
)
_JUDGING = re.compile(r"(?:^|that |[.:?] )(?:this|it)(?: \w+)? (?:is|would be) ([^,;:().?]*)")
_SIZE = re.compile(
    r"(?<!or )\b(?:(?P<large>more|most|(?:high|big+|larg|great)(?:e|er|est)?)|less|(?:few|low|small)(?:er|est)?) "
    r"(?:numbers?|scores?|values?|ratings?|marks?|points|stars)\b(?! of\b|-)(?P<label>[^,;().]*)"
)

_NUMBER = re.compile(r"(?<![a-z\d.])(?:(?<![\d)] )(?<!\))-)?\d{1,4}(?:st|nd|rd|th)?(?![a-z\d]|[.,]\d)")
_TO = "(?:to|through|bis|zu[mr]?|a|au|al|ao|hasta|tot|naar|till)"
_RANGE = re.compile(rf"(\d+) ?(?:-|–|\.\.+|{_TO}) ?(\d+)")
_MEANS = (
    r"=|\b(?:is|being|means?|meaning|indicat\w+|represent\w*|ist|bedeutet|steht fur|est|etant|signifi\w+|es|siendo|"
    r"sendo|betekent|(?:stars?|points?|punkte?|puntos?) (?:to|for|fur|an|pour|a|al|para))\b"
)
_LABEL_AFTER = re.compile(
    rf"['\"]? ?(?:(?:stars?|points?) ?(?=[=(]))?(?:(?P<firm>{_MEANS})|"
    rf"(?P<soft>[-–:(]|\)(?! ?{_TO}\b)|\b(?:for|as|fur|pour|para)\b))?"
    r" ?(?P<label>[^,;()\[\].]*)"
)
_AFTERTHOUGHT = re.compile(r" (?:and|but|if|then|so|und|et|y|[-–]) .*|[!?].*")
_LABEL_BEFORE = re.compile(r"([^,;:()\[\].]*?) ?(\(|[=:]|\b(?:is|gets|as))\s*$")
_LEAD_IN = re.compile(r".*\b(?:from|to|and|with|where|von|vom|bis|und|du|au|del|al|van|tot)\b")
_COUNTING = re.compile(r"\b(top|these|the|following|all|to|your|of|best|up|pick|choose|select|die|les|los|las) $")
_STARTING = re.compile(
    r"\b(?:(?:start|begin)\w* (?:with|from|at)|beginnend mit|beginnen sie mit|commen\w+ par|"
    r"(?:empez|comenz)\w+ (?:por|con)|"
    r"(?:top|first) ?(?:=|is|being))([^,;().]*)"
)
_ENDING = re.compile(r"\b(?:(?:end|finish)\w* with|(?:bottom|last) ?(?:=|is|being))([^,;().]*)")
_AT_START = (
    "first|(?:at|on|to) (?:the )?top|zuerst|(?:nach |ganz )?oben|en premier|d'abord|en haut|primer[oa]|arriba|"
    "per prim[oa]|primeiro|eerst|bovenaan|forst"
)
_AT_END = (
    "last|(?:at|on|to) (?:the )?(?:bottom|end)|zuletzt|(?:nach |ganz )?unten|en dernier|en bas|al final|abajo|"
    "per ultim[oa]|por ultimo|laatst|onderaan|sist"
)
_PLACED = re.compile(
    rf"([^,;:().]*?)\b(?:({_AT_START})|{_AT_END})(?= ?(?:$|[,;:().!?]|(?:and|then|und|et|y|of the list)\b))"
)
_COMPARATIVE = re.compile(
    r"\b(?:(higher|larger|bigger|highest)|lower|smaller|lowest)( (?:number|score|value|rating)s?)? ?"
    r"(?:=|is|are|means?|for|indicates?) ?([^,;().]*)"
)


class LabelledNumber(NamedTuple):
    """A number that the question explains. `firm` is for "1 = best", where the words can belong to nothing else."""

    number: int
    label: str
    firm: bool


def tidy(wording: str) -> str:
    """The question without its own number, as in "3. Rank these"."""
    return re.sub(r"^(q ?)?\d+[a-z]?[.):] ", "", plain(wording[:1000]).replace("_", " ").replace(" > ", " to ").strip())


def keyword(wording: str) -> Literal["rank", "rate", "both"] | None:
    text = tidy(wording)
    ranked = RANKING.search(text)
    rated = _RATING.search(text) or (_POINTS.search(text) and (not ranked or _GIVING.search(text)))
    if ranked:
        return "both" if rated else "rank"
    return "rate" if rated else None


def stated_range(wording: str) -> range | None:
    """Find the scale in "Rate each from 1 to 5"."""
    found = {(int(start), int(end)) for start, end in _RANGE.findall(tidy(wording))}
    scales = [range(start, end + 1) for start, end in found if start in (0, 1) and 2 < end <= 10]
    return scales[0] if len(found) == len(scales) == 1 else None


def is_against(wording: str) -> bool:
    """Whether the question may ask what people do not want."""
    text = tidy(wording)
    return bool(_AGAINST.search(text) or _ABOUT_HARM.search(text) or _REMOVING.search(text))


def asks_what_to_remove(wording: str) -> bool:
    return bool(_REMOVING.search(tidy(wording)))


def is_claim_against(wording: str) -> bool:
    """Whether to agree may be to turn a statement down, as with "We should not build this"."""
    text = tidy(wording)
    if any(polarity(judged) < 0 and " or " not in judged for judged in _JUDGING.findall(text)):
        return True
    return bool(_CLAIM_AGAINST.search(text) or _REMOVING.search(text))


def best_end_of_list(wording: str, length: int) -> BestEnd | None:
    text = tidy(wording)
    verdict = _by_anchors(text, 1, length, "rank") or _by_position(text) or _by_span(text)
    if verdict is None and (_AGAINST.search(text) or _REMOVING.search(text)):
        return "unclear"
    return verdict


def best_end_of_numbers(wording: str, lowest: float, highest: float) -> BestEnd | None:
    text, said = tidy(wording), keyword(wording)
    if verdict := _by_anchors(text, lowest, highest, said) or _by_comparative(text, said) or _by_position(text):
        return verdict
    if verdict := _by_span(text):
        # "From best to worst" names no number, so it counts only where the usual numbering agrees with it.
        counts_down = any(int(start) > int(end) for start, end in _RANGE.findall(text))
        agrees = said != "rate" if verdict == "low" else said == "rate"
        return verdict if agrees and not counts_down else "unclear"
    if is_against(text) or _OWN_SCALE.search(text) or _names_top_number(text, highest):
        return "unclear"
    if said == "both" and _POINTS.search(text):
        return "unclear"
    if _sizes_go_against(text, said):
        return "unclear"
    return None


def _sizes_go_against(text: str, said: str | None) -> bool:
    """Whether a size of number is praised against the keyword, as with "big numbers win" among ranks."""
    for match in _SIZE.finditer(text):
        high_is_best = bool(match["large"]) == (_lean(match["label"]) >= 0)
        if high_is_best != (said == "rate"):
            return True
    return False


def _agreed(verdicts: set[BestEnd]) -> BestEnd | None:
    if len(verdicts) > 1:
        return "unclear"
    return next(iter(verdicts), None)


def _lean(label: str) -> int:
    """As `polarity`, but taking "most" of anything that is not known to be bad as good."""
    if len(label.split()) > 5 and re.search(r"\b(not|no|don't)\b", label):  # It may negate something else.
        return 0
    is_most = re.search(r"\bmost \w", label) and not is_lessened(label)
    if not polarity(label) and is_most and not re.search(rf"\b({_HARM}|un|dis)", label):
        return 1
    return polarity(label)


def _verdict(label: str, at_low_end: bool, text: str) -> BestEnd:
    side = _lean(label)
    # "1 = not at all" is the good end of "How much do you oppose it?".
    if not side or (is_degree_only(label) and _is_negative(text)):
        return "unclear"
    return "low" if (side > 0) == at_low_end else "high"


def _is_negative(text: str) -> bool:
    return bool(_OPPOSING.search(text) or _ABOUT_HARM.search(text) or _REMOVING.search(text))


def _anchors(text: str) -> list[LabelledNumber]:
    """Find the numbers' labels, after them ("1 = best") or before them ("best (1)"), whichever explains more."""
    numbers = list(_NUMBER.finditer(text))
    edges = [0, *(edge for match in numbers for edge in match.span()), len(text)]
    gaps = [text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    in_range = {match.end(side) for match in _RANGE.finditer(text) for side in (1, 2)}
    following, leading = [], []
    for match, (before, after) in zip(numbers, pairwise(gaps), strict=True):
        number = int(match[0].rstrip("stndrh"))
        found = _LABEL_AFTER.match(after)
        label = _AFTERTHOUGHT.sub("", found["label"]).strip() if found else ""
        if found and label and not _by_span(label) and not _by_position(label):
            explained = bool(found["firm"]) or (found["soft"] == "(" and match.end() not in in_range)
            # In "1 to 5 for importance" and "the 5 best", the words are not about that number.
            is_close = found["soft"] == "(" or match.end() not in in_range or not found["soft"]
            if explained or (polarity(label) and is_close and (found["soft"] or not _COUNTING.search(before))):
                following.append(LabelledNumber(number, label, explained and (number <= 1 or bool(found["firm"]))))
        if match.end() not in in_range and (found := _LABEL_BEFORE.search(before[-80:])):
            label = " ".join(_LEAD_IN.sub("", found[1]).split()[-4:])
            if polarity(label) or (label and found[2] == "="):
                leading.append(LabelledNumber(number, label, found[2] == "="))
    return leading if len(leading) > len(following) else following


def _by_anchors(text: str, lowest: float, highest: float, said: str | None) -> BestEnd | None:
    anchors = _anchors(text)
    known = [anchor for anchor in anchors if _lean(anchor.label)]
    if not known:
        return "unclear" if len(anchors) > 1 or any(anchor.firm for anchor in anchors) else None
    ends = {min(known), max(known)}
    numbers = [lowest, highest, *(anchor.number for anchor in anchors)]
    middle = (min(numbers) + max(*numbers, 2)) / 2
    verdict = _agreed({_verdict(end.label, end.number < middle, text) for end in ends if end.number != middle})
    if verdict and (len(anchors) > 1 or verdict == {"rank": "low", "rate": "high"}.get(said or "")):
        return verdict
    # One number must be plainly explained to go against the keyword, and be an end that the answers reach.
    if verdict and known[0].firm and (said != "rank" or known[0].number in (1, highest)):
        return verdict
    return "unclear"


def _by_position(text: str) -> BestEnd | None:
    """Find the best end from "least favourite first" or "starting with the best"."""
    placed = [(" ".join(match[1].split()[-6:]), bool(match[2])) for match in _PLACED.finditer(text)]
    for pattern, at_start in ((_STARTING, True), (_ENDING, False)):
        placed += [(re.split(r" (?:and|to|und|et|y) ", label)[0], at_start) for label in pattern.findall(text)]
    return _agreed({_verdict(label, at_start, text) for label, at_start in placed if _lean(label)})


def _by_span(text: str) -> BestEnd | None:
    """Find the best end from "best to worst" or "from least to most useful"."""
    verdicts: set[BestEnd] = set()
    for match in re.finditer(rf" {_TO} ", text):
        left = re.split(r"[,;:().]|\b(?:from|von|vom|du|del|van)\b", text[: match.start()])[-1]
        left = " ".join(dropwhile(lambda word: not polarity(word), left.split()[-4:]))
        right = " ".join(re.split(r"[,;:().]", text[match.end() :])[0].split()[:5])
        if not left or not starts_with_polarity(right):
            continue
        if is_degree_only(left) and has_degree(right):  # In "most to least useful", both are of use.
            left = " ".join([left, *(word for word in right.split() if not has_degree(word))])
        if has_degree(left) and has_degree(right):
            if is_lessened(left) != is_lessened(right):
                verdicts.add(_verdict(left, True, text))
        elif polarity(left) * polarity(right) < 0:
            verdicts.add(_verdict(left, True, text))
    return _agreed(verdicts)


def _by_comparative(text: str, said: str | None) -> BestEnd | None:
    verdicts: set[BestEnd] = set()
    for higher, noun, label in _COMPARATIVE.findall(text):
        # A higher rank is a lower number to some people.
        verdicts.add("unclear" if said == "rank" and not noun else _verdict(label, not higher, text))
    return _agreed(verdicts)


def _names_top_number(text: str, highest: float) -> bool:
    """Whether it singles out the top number, as "give your favourite a 5" does and "your top 5" does not."""
    if re.fullmatch(r"\w+ \d+\W*", text):  # Such as "Question 5".
        return False
    bare = _RANGE.sub("", text)
    mentions = [match for match in _NUMBER.finditer(bare) if match[0] == f"{highest:g}"]
    unexplained = any(not _COUNTING.search(bare[: match.start()]) for match in mentions)
    return unexplained and (keyword(text) is None or bool(re.search(r"\b(best|favou?rite|most|top)\b", text)))
