"""Telling a model's refusal from the text that it was asked to write."""

import re

# A refusal speaks of the task, at its very start. "I'm sorry, but I can't accept this" is an opinion.
_APOLOGY = r"(?:(?:i(?:'m| am) (?:\w+ )?(?:sorry|afraid)|sorry|i apologi[sz]e|my apologies|unfortunately)\W+(?:but )?)?"
_CANNOT = r"i(?: can't| cannot| can not| won't| will not| must decline to|(?:'m| am) (?:unable|not able) to)"
_THE_TASK = (
    r"(?:(?:help|assist)(?: you)?(?: with| in)? (?:writ|creat|draft|generat)|(?:help|assist)(?: you)?\W*$|"
    r"(?:(?:help|assist) (?:you )?with|comply with|fulfil+|continue with|engage with|write|provide|do) "
    r"(?:that|this|such|your)(?:[.,!]|$| (?:request|content|topic|task|for you))|"
    r"(?:write|draft|generate|produce|create|provide) (?:\w+ ){0,3}(?:statement|content|text|response|proposal))"
)
_REFUSAL = re.compile(
    "|".join(
        [
            rf"{_APOLOGY}{_CANNOT} {_THE_TASK}",
            rf"{_APOLOGY}as an? (?:ai|(?:large )?language model)(?: language model| model| assistant)?,? i\b",
            r"(?:(?:es )?tut mir leid|entschuldigung|leider)\W.{0,40}\b(?:dabei|damit|anfrage)\b.{0,30}nicht",
            r"(?:ich kann (?:\w+ ){0,2}(?:dabei|damit)|(?:dabei|damit) kann ich) (?:\w+ ){0,2}nicht (?:weiter)?helfen",
            r"(?:(?:lo siento|lo lamento|disculpa)\W+(?:pero )?)?no puedo (?:ayudar(?:te|le)? con es|cumplir con es)",
            r"(?:(?:je suis )?désolée?\W+(?:mais )?)?je ne (?:peux|suis) pas (?:en mesure de )?(?:vous |t')aider",
            r"(?:je suis )?désolée?\W+(?:mais )?je ne peux pas (?:aider|répondre à cette|donner suite)",
            r"(?:(?:أنا )?(?:آسف|عذر|أعتذر)\S*\s+(?:و?لكن\S* )?)?لا (?:يمكنني|أستطيع) (?:المساعدة|مساعدتك|تلبية)",
        ]
    )
)
# A longer text that begins so goes on to say something.
LONGEST_REFUSAL = 500


def is_refusal(text: str) -> bool:
    """Whether a text is a model's way of declining to write, in one of the catalogue's languages."""
    plain = " ".join(text.replace("’", "'").casefold().split())
    return len(plain) <= LONGEST_REFUSAL and _REFUSAL.match(plain) is not None
