"""A command prints all of a list that a tool gives in pages."""

from collections.abc import Callable

from vetocore.cli.output import Result


def all_pages(name: str, fetch: Callable[[int], Result]) -> Result:
    result = fetch(0)
    while "next_offset" in result:
        more = fetch(result["next_offset"])
        result = {**more, name: result[name] + more[name]}
    return result
