"""Printing a result: its card, and on request the method."""

import click

from vetocore.cli.output import Result as Reply
from vetocore.cli.output import say, say_notes
from vetocore.core.errors import some
from vetocore.core.result import Result
from vetocore.deliberation.choosing.shown import facts_behind
from vetocore.deliberation.context import Context
from vetocore.wording.card import Bar, Card, ShownStatement, card
from vetocore.wording.text import epsilon_range, printable, shorten
from vetocore.wording.translator import translator

COLOURS = {"common_ground": "green", "divided": "yellow", "rejected": "red", "unknown": None}
# Plain characters, which every console can show.
MARKS = {"agree": "+", "neutral": "=", "disagree": "-", "place": "#"}
BAR_WIDTH, MOST_OTHERS, MOST_COPIES = 20, 4, 5


def print_reply(context: Context, reply: Reply, language: str | None = None, method: bool = False) -> None:
    """Print what a use case chose."""
    print_result(facts_behind(context, reply["deliberation_id"], reply), reply, language, method)


def print_result(facts: Result | None, reply: Reply, language: str | None = None, method: bool = False) -> None:
    """Print the short form of a result or, with `method`, all of it. Without facts, there is no winner to draw."""
    if facts is None:
        say(reply["summary"], bold=True)
        say(reply["covers"])
        say_notes(reply.get("notes", ()))
        return
    t = translator(language)
    shown = card(facts, t)
    print_card(shown)
    if not method:
        say(t("method_on_request"), dim=True)
        return
    say()
    say(shown.method_title, underline=True)
    for text in shown.method:
        say(text)
    if "runners_up" in reply:
        _print_figures(reply)
    say_notes(reply.get("notes", ()))


def print_card(shown: Card) -> None:
    """The verdict, the statement with its bars, any bridge, and the next best."""
    say(shown.headline, bold=True, fg=COLOURS[shown.verdict])
    say(shown.next_step)
    for alert in shown.alerts:
        say(alert, fg="yellow")
    if shown.winner:
        say()
        _print_entry(shown.winner, bold=True)
        if shown.legend:
            click.secho("    " + "   ".join(f"{MARKS[kind]} {meaning}" for kind, meaning in shown.legend), dim=True)
    if shown.bridge:
        say()
        say(shown.bridge.title, bold=True, fg="green")
        _print_entry(shown.bridge.entry, bold=True)
        say(shown.bridge.passed_over, 2)
    if shown.others:
        say()
        say(shown.others_title, underline=True)
        for other in shown.others[:MOST_OTHERS]:
            _print_entry(other, length=200)
        if shown.more_others or len(shown.others) > MOST_OTHERS:
            say("…", 2)
    say()
    say(shown.turnout)


def _print_entry(entry: ShownStatement, length: int = 8_000, bold: bool = False) -> None:
    tags = f" ({', '.join(entry.tags)})" if entry.tags and not bold else ""
    say(f"{entry.id}: {shorten(entry.text, length)}{tags}", 2, bold=bold)
    width = max((len(bar.name) for bar in entry.bars), default=0)
    for bar in entry.bars:
        click.echo(printable(f"    {bar.name:<{width}}  |{_drawn(bar):<{BAR_WIDTH}}|  {bar.figure}"))


def _drawn(bar: Bar) -> str:
    drawn = ""
    for part in bar.segments:
        drawn += MARKS[part.kind] * (round((part.start + part.length) * BAR_WIDTH) - len(drawn))
    return drawn


def _print_figures(reply: Reply) -> None:
    say()
    _print_scored(f"Winner by {reply['rule']}", reply["winner"])
    if len(reply["tied"]) > 1:
        say(f"Tied for first: {some(reply['tied'], 30)}.", 2)
    if (pick := reply.get("majority_pick")) and pick["id"] != reply["winner"]["id"]:
        _print_scored("A majority rule (Schulze) picks", pick)
    for statement in reply["runners_up"]:
        _print_scored("Runner-up", statement)
    for ids in reply["similar"][:MOST_COPIES]:
        say(f"Likely copies: {some(ids, 12)}.")
    if len(reply["similar"]) > MOST_COPIES:
        say(f"There are {len(reply['similar']):,} such sets; --json lists them all.")


def _print_scored(heading: str, statement: Reply) -> None:
    figures = f"ε {epsilon_range(statement['epsilon_min'], statement['epsilon'])}"
    if "epsilon_estimate" not in statement:
        figures += f", average place {statement['support']:.0%}"
    say(f"{heading}: {statement['id']} ({figures})", bold=True)
    if "epsilon_estimate" in statement:
        (low, high), place = statement["epsilon_interval"], statement["support_estimate"]
        values = {"epsilon": statement["epsilon_estimate"], "seen": statement["seen"]}
        say(translator()("note_estimate", low=low, high=high, place=place, **values), 2)
    for key in ("certain_objection", "objection"):
        if objection := statement.get(key):
            more = ", …" * (objection["statement_count"] > 12)
            say(f"Objection: {objection['sentence']} ({', '.join(objection['statement_ids'][:12])}{more})", 2)
