"""A voter's questions as an elicitation form, which is flat, and the answers in a filled one."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.in_chat.answering import Answer
from vetocore.deliberation.in_chat.asking import ChatQuestion, Turn
from vetocore.server.chat.asking import other_ways
from vetocore.wording.advice import offers

MOST_RATINGS, MOST_RANKED = 12, 8
# A longer text does not fit a field's title or a choice, so it is also given whole.
TITLE = 120
RATINGS = {"5": "5 (best)", "4": "4", "3": "3", "2": "2", "1": "1 (worst)"}
Schema = dict[str, Any]


@dataclass(frozen=True)
class ElicitationForm:
    """A form to send to the client.

    `ranking` is the question's id, if the fields are the places of one ranking and not a question each.
    """

    message: str
    schema: Schema
    ranking: str | None = None

    @property
    def fields(self) -> list[str]:
        return list(self.schema["properties"])


def form_of(turn: Turn, titled: bool = True) -> ElicitationForm:
    """Build the form for a voter's waiting questions.

    No field has a default, which would pass for an answer. Revision 2025-06-18 has no `titled` choices.
    """
    first = turn["questions"][0]
    # This comes first, and what others wrote is quoted on one line, so that no name or topic can pass for it.
    whose = (
        f"You are answering as {_quoted(turn['voter_name'])} (voter {turn['voter_id']}). "
        f"If that is not you, decline.\n\nTopic: {_quoted(turn['topic'])}\n\n"
    )
    if first["kind"] == "rank":
        return _ranking(whose, first, turn["ranked_before"], titled)
    if first["kind"] == "least":
        return _least(whose, first, titled)
    ratings = [question for question in turn["questions"] if question["kind"] == "rate"][:MOST_RATINGS]
    fields = {question["id"]: _field(question["statements"][0]["text"], RATINGS, titled) for question in ratings}
    ask = "Rate each statement from 1 (worst) to 5 (best). One left blank stays unanswered."
    return ElicitationForm(whose + ask, {"type": "object", "properties": fields})


def _least(whose: str, question: ChatQuestion, titled: bool) -> ElicitationForm:
    ask = "Which of these do you like LEAST?"
    texts = {statement["id"]: _one_line(statement["text"]) for statement in question["statements"]}
    message = whose + ask
    if any(len(text) > TITLE for text in texts.values()):
        texts = {id_: f"{k}. {text}" for k, (id_, text) in enumerate(texts.items(), 1)}
        message += "\n\n" + "\n".join(texts.values())
    field = _field(ask, {id_: clip(text, TITLE) for id_, text in texts.items()}, titled)
    return ElicitationForm(
        message, {"type": "object", "properties": {question["id"]: field}, "required": [question["id"]]}
    )


def _ranking(whose: str, question: ChatQuestion, ranked_before: bool, titled: bool) -> ElicitationForm:
    count = len(question["statements"])
    if count > MOST_RANKED:
        by_poll = "Call start_poll and then manage_poll with `ask_user`, or give the user a link from ballot_links."
        instead = by_poll if offers("start_poll") else other_ways()
        raise VetocoreError(f"A form can rank {MOST_RANKED} statements, and there are {count:,}. {instead}")
    places = {str(place): str(place) for place in range(1, count + 1)}
    places.update({"1": "1 (best)", str(count): f"{count} (worst)"})
    fields = {statement["id"]: _field(statement["text"], places, titled) for statement in question["statements"]}
    ask = f"Give every statement a place, from 1 (best) to {count} (worst). The same place twice is a tie."
    if ranked_before:
        ask += " This replaces your earlier ranking."
    return ElicitationForm(
        whose + ask, {"type": "object", "properties": fields, "required": list(fields)}, question["id"]
    )


def _field(text: str, choices: Mapping[str, str], titled: bool) -> Schema:
    text = _one_line(text)
    field: Schema = {"type": "string", "title": clip(text, TITLE)}
    if len(text) > TITLE:
        field["description"] = text
    if titled:
        field["oneOf"] = [{"const": value, "title": title} for value, title in choices.items()]
    else:
        field.update(enum=list(choices), enumNames=list(choices.values()))
    return field


def _one_line(text: str) -> str:
    """The text on one line, without control or reordering characters, since a client may be a terminal."""
    reordering = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
    kept = (" " if unicodedata.category(c) == "Cc" or unicodedata.bidirectional(c) in reordering else c for c in text)
    return " ".join("".join(kept).split())


def _quoted(text: str) -> str:
    return "“" + clip(_one_line(text), 400).replace("“", "'").replace("”", "'") + "”"


def answers_in(content: Mapping[str, object], fields: list[str], ranking: str | None) -> dict[str, Answer]:
    """What was filled in, by question id. Anything that the form did not ask is dropped."""
    given = {name: str(content[name]) for name in fields if content.get(name) not in (None, "")}
    if not ranking:
        return dict(given)
    places = {str(place): place for place in range(1, len(fields) + 1)}
    if len(given) < len(fields) or any(value not in places for value in given.values()):
        raise VetocoreError(f"The ranking was not counted: every statement needs a place from 1 to {len(fields)}.")
    return {ranking: {id_: places[value] for id_, value in given.items()}}
