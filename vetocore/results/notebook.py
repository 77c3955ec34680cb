"""How scored statements, a selection and a report show in a notebook."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from vetocore.core.errors import plural
from vetocore.core.notebook import html_table

if TYPE_CHECKING:
    from vetocore.results.scores import ScoredStatement


def statements_html(statements: Sequence["ScoredStatement"], notes: Iterable[str] = ()) -> str:
    """A row for each statement. Where answers are missing, ε is given by its bounds, with any estimate beside it."""
    estimated = any(statement.epsilon_estimate is not None for statement in statements)
    rows: list[Sequence[object]] = [["Id", "Statement", "Critical ε", "Estimated ε" if estimated else "Average place"]]
    for statement in statements:
        epsilon = f"{statement.epsilon:.4f}"
        if statement.epsilon_min < statement.epsilon:
            epsilon = f"{statement.epsilon_min:.4f} to {epsilon}"
        last = f"{statement.support:.0%}"
        if estimated:
            last = "" if statement.epsilon_estimate is None else f"{statement.epsilon_estimate:.4f}"
        rows.append([statement.id, statement.text, epsilon, last])
    return html_table(rows, notes)


class ScoreList(list["ScoredStatement"]):
    """A plain list of scored statements, but that a notebook shows it as a table."""

    def _repr_html_(self) -> str:
        return statements_html(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(f"<A list of {plural(len(self), 'scored statement')}>")
