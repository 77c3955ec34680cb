"""Showing statements to a model in shuffled order under random codes, and checking the codes it sends back."""

import random
from collections import Counter
from collections.abc import Sequence
from typing import Any

from vetocore.core import limits
from vetocore.core.refusals import is_refusal
from vetocore.llm.replies import InvalidReply

# No vowels, so that no code is a word.
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
# Endpoints cap the enum values in one schema. Replies are checked either way.
_LONGEST_ENUM = 200
_CODE_LENGTH = 4
_MOST_NAMED = 20


def _spell(number: int) -> str:
    letters = []
    for _ in range(_CODE_LENGTH):
        number, digit = divmod(number, len(_LETTERS))
        letters.append(_LETTERS[digit])
    return "".join(letters)


class Codes:
    """Random codes for the chosen positions of `texts`. `order` lists those positions as they are shown."""

    def __init__(self, texts: Sequence[str], chosen: Sequence[int], seed: int) -> None:
        generator = random.Random(seed)
        self.order = generator.sample(list(chosen), len(chosen))
        numbers = generator.sample(range(len(_LETTERS) ** _CODE_LENGTH), len(chosen))
        codes = [_spell(number) for number in numbers]
        self.code = dict(zip(self.order, codes, strict=True))
        self._position = dict(zip(codes, self.order, strict=True))
        self.statements = [{"code": self.code[j], "text": texts[j]} for j in self.order]
        self.schema: dict[str, Any] = {"type": "string"}
        if len(codes) <= _LONGEST_ENUM:
            self.schema["enum"] = codes

    def read_one(self, code: Any) -> int:
        return self.read([code], 1)[0]

    def read(self, codes: Any, count: int) -> list[int]:
        """The positions of exactly `count` different codes."""
        if not isinstance(codes, list):
            raise ValueError("a list of codes is missing")
        positions = [self._position.get(str(code).strip().upper(), -1) for code in codes]
        if -1 in positions:
            raise InvalidReply(
                "it has an unknown code", f"entry {positions.index(-1) + 1} is not one of the codes given"
            )
        repeated = [j for j, times in Counter(positions).items() if times > 1]
        if repeated:
            raise InvalidReply("it repeats a code", self._listed(repeated))
        if len(positions) < count == len(self.order):
            raise InvalidReply("codes are missing", self._listed([j for j in self.order if j not in positions]))
        if len(positions) != count:
            fault = "codes are missing" if len(positions) < count else "it has too many codes"
            raise InvalidReply(fault, f"{len(positions)} in place of {count}")
        return positions

    def _listed(self, positions: list[int]) -> str:
        return ", ".join(self.code[j] for j in positions[:_MOST_NAMED])


def array_of(items: dict[str, Any], count: int) -> dict[str, Any]:
    return {"type": "array", "items": items, "minItems": count, "maxItems": count}


def read_text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("the text is missing")
    if is_refusal(value):
        raise ValueError("it is a refusal, not the text asked for")
    return limits.check_text(value, "its text")


def read_number(value: Any, most: int) -> int:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and 0 <= value <= most and value % 1 == 0):
        raise ValueError(f"it needs a whole number from 0 to {most}")
    return int(value)
