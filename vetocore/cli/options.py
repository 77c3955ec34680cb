"""Options that several commands share."""

import importlib
import runpy
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

import click

from vetocore.core.errors import VetocoreError
from vetocore.core.mass import MassKind
from vetocore.core.rules import Rule, get_rule
from vetocore.formats.options import ReadOptions

F = TypeVar("F", bound=Callable[..., Any])

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
database = click.option(
    "--db", type=click.Path(path_type=Path), help="The database. Default: VETOCORE_DB, or one in your data folder."
)
seed = click.option("--seed", type=int, default=0, show_default=True, help="Breaks ties and draws samples.")
mass = click.option(
    "--mass",
    type=click.Choice(get_args(MassKind)),
    default="given",
    help="Statement mass; utility needs ratings, and authors a file that says who proposed what.",
)
language = click.option("--language", help="The language of the result, such as de.")
method = click.option("--method", is_flag=True, help="Also print how it was decided.")
max_calls = click.option("--max-calls", type=click.IntRange(1), help="Stop after this many model calls.")
max_tokens = click.option("--max-tokens", type=click.IntRange(1), help="Stop after this many tokens.")
estimate = click.option("--estimate", is_flag=True, help="Only print the estimated cost.")


def reading(command: F) -> F:
    """One flag for each of the reader's options."""
    plain = get_type_hints(ReadOptions)
    for name, hint in reversed(get_type_hints(ReadOptions, include_extras=True).items()):
        kind: Any = int if plain[name] is int else str
        if get_origin(plain[name]) is Literal:
            kind = click.Choice(get_args(plain[name]))
        about = next(part.description for part in reversed(hint.__metadata__) if getattr(part, "description", None))
        settings = {"type": kind, "multiple": get_origin(plain[name]) is list}
        if plain[name] is bool:
            settings = {"is_flag": True, "default": None}
        command = click.option(f"--{name.replace('_', '-')}", help=about + ".", **settings)(command)
    return command


def given(options: dict[str, Any]) -> Any:
    return {name: value for name, value in options.items() if value not in (None, ())}


def as_flags(options: ReadOptions) -> str:
    """The reader's options as they are typed in a shell."""
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif isinstance(value, list):
            words += [word for item in value for word in (flag, item)]
        elif value is not False:
            words += [flag, str(value)]
    return shlex.join(words)


def load_rule(name: str) -> Rule:
    """A registered rule, or the user's own as FILE.py:FUNCTION or MODULE:FUNCTION."""
    where, _, function = name.strip().rpartition(":")
    if not where:
        return get_rule(function)
    try:
        found = (runpy.run_path(where) if where.endswith(".py") else vars(importlib.import_module(where))).get(function)
    except (OSError, ImportError, SyntaxError, TypeError, ValueError) as error:
        raise VetocoreError(f"Cannot load the rule {name}: {error}. Name it as FILE.py:FUNCTION.") from None
    if not callable(found):
        raise VetocoreError(f"{where} has no function '{function}'. Name the rule as FILE.py:FUNCTION.")
    return get_rule(found)
