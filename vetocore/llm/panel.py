"""A seeded panel of made-up adults, and filters for any list of personas.

The traits are model-written and drawn evenly, so the panel is varied but represents no real population.
"""

import random
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count as counting
from itertools import islice

from vetocore.core.errors import VetocoreError, some
from vetocore.core.seeds import child_seed

LABEL = "The built-in panel is synthetic and not representative of any population."
# The paper's keywords, less those that hold another of them. It puts each persona on one side at most, and one
# who matches both, such as a "libertarian feminist", on the first.
PRESETS = {
    "progressive": (
        "progressive",
        "liberal",
        "social justice",
        "feminist",
        "feminism",
        "egalitarian",
        "environmentalism",
        "environmentalist",
        "environmental conservation",
        "environmental protection",
        "social equality",
        "workers' rights",
        "social welfare",
        "humanism",
        "humanistic",
        "humanitarian",
    ),
    "conservative": (
        "conservative",
        "traditional",
        "libertarian",
        "fiscal conservatism",
        "social conservatism",
        "christian values",
        "family values",
        "small government",
    ),
}
_WORK = {
    "secondary school": (
        "warehouse picker|bus driver|care assistant|shop cashier|farm hand|line cook|full-time parent|between jobs"
    ),
    "vocational training": "electrician|hairdresser|paramedic|mechanic|police officer|café owner|dairy farmer|soldier",
    "university degree": (
        "teacher|nurse|software developer|accountant|social worker|sales manager|musician|civil engineer"
    ),
}
_TRAITS = {
    "gender": "woman|man|woman|man|woman|man|woman|man|non-binary",
    "home": "city centre|outer suburb|market town|former factory town|coastal village|remote countryside",
    "household": (
        "lives alone|couple without children|raising children|single parent|shares a flat|cares for a relative"
    ),
    "money": "behind on bills|just getting by|steady|comfortable|well off",
    "background": "family local for generations|moved here for work|child of immigrants|immigrated as an adult",
    "religion": "none|none|agnostic|Catholic|Protestant|evangelical|Muslim|Jewish|Hindu|Buddhist",
    "ideology": "social conservative|fiscal conservative|libertarian|religious traditionalist|moderate conservative|"
    "progressive|social liberal|environmentalist|egalitarian trade unionist|moderate liberal|"
    "centrist|anti-establishment|not interested in politics",
    "cares most about": "safety|personal freedom|fairness|the cost of living|community|the next generation|"
    "keeping promises|health|opportunity|nature|order|privacy",
    "manner": "blunt|cautious|keen to compromise|distrusts officials|wants evidence|loyal to their side|optimistic",
}


def panel_persona(seed: int) -> str:
    """One made-up adult."""
    generator = random.Random(seed)
    age = generator.randint(18, 85)
    education = generator.choice(list(_WORK))
    if age < 22:
        education = "secondary school"
    jobs = _WORK[education].split("|")
    # Nobody retires from being a parent or between jobs, which come after the first six.
    work = f"retired {generator.choice(jobs[:6])}" if age > 66 else generator.choice(jobs)
    fields = {"age": age, "education": education, "work": work}
    for name, options in _TRAITS.items():
        fields[name] = generator.choice(options.split("|"))
    return "\n".join(f"{name}: {value}" for name, value in fields.items())


def matching(personas: Iterable[str], keywords: Sequence[str], field: str = "ideology") -> Iterator[str]:
    """The personas in which a word of the field starts with a keyword, or who are on the side that a preset names.

    The field "any" stands for every field.
    """
    if not keywords:
        return iter(personas)
    wanted_sides = {keyword.casefold() for keyword in keywords} & PRESETS.keys()
    own_words = [keyword for keyword in keywords if keyword.casefold() not in PRESETS]
    own = _word_pattern(own_words, field) if own_words else None
    sides = {side: _word_pattern(words, field) for side, words in PRESETS.items()}

    def matches(persona: str) -> bool:
        if own and own.search(persona):
            return True
        return next((side for side, pattern in sides.items() if pattern.search(persona)), None) in wanted_sides

    return filter(matches, personas)


def _word_pattern(words: Iterable[str], field: str) -> re.Pattern[str]:
    in_field = "" if field == "any" else rf"^{re.escape(field)}\s*:.*"
    any_word = "|".join(re.escape(word) for word in words)
    return re.compile(rf"{in_field}(?<!\w)(?:{any_word})", re.IGNORECASE | re.MULTILINE)


def no_match(keywords: Sequence[str], field: str, example: str) -> VetocoreError:
    fields = [*re.findall(r"(?m)^([^:\n]{1,40}):", example), "any"]
    return VetocoreError(
        f"No persona has {some(keywords)} in '{field}'. Change `keywords`, or set `field` to one of: "
        f"{some(fields, 30)}."
    )


def persona_panel(count: int, seed: int = 0, keywords: Sequence[str] = (), field: str = "ideology") -> list[str]:
    """Make up personas for a model to stand in for. They are varied, and representative of no population.

    Args:
        count: How many to make.
        seed: The same seed gives the same personas.
        keywords: Keep only those in which a word of `field` starts with one of these. "progressive" and
            "conservative" stand for the two sides of the paper's filter.
        field: The field that `keywords` are looked for in, or "any".

    Returns:
        The personas, each as lines of "field: value".
    """
    if isinstance(keywords, str):
        keywords = [keywords]

    def stream() -> Iterator[str]:
        return (panel_persona(child_seed(seed, "panel", k)) for k in counting())

    # The stream never ends, so a filter that nobody passes must be caught first.
    if not any(matching(islice(stream(), 2_000), keywords, field)):
        raise no_match(keywords, field, panel_persona(0))
    return list(islice(matching(stream(), keywords, field), count))
