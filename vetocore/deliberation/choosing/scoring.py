"""Scoring a round's statements."""

from vetocore.core.figures import ScoredDict
from vetocore.core.mass import MassKind
from vetocore.deliberation.choosing.choice import FEW_IDS
from vetocore.deliberation.context import Context
from vetocore.deliberation.paging import Paged, page
from vetocore.deliberation.round.state import CoverageDict, announced_mass, load_state
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Many, Offset, Ref
from vetocore.results.scores import best_first, caveats, score
from vetocore.wording.claims import mass_note
from vetocore.wording.notices import said
from vetocore.wording.translator import translator

MANY_IDS = 300


class Scores(Paged, CoverageDict):
    statements: list[ScoredDict]
    notes: list[str]


@use_case
def score_statements(
    context: Context,
    deliberation_id: Ref,
    statement_ids: Many[Ref] | None = None,
    *,
    mass: MassKind = "given",
    offset: Offset = 0,
    limit: Count | None = None,
) -> Scores:
    """Critical ε, support and objections: of the statements named, or of all, best first."""
    state = load_state(context, deliberation_id).require_answers().with_mass(mass)
    if statement_ids:
        chosen = score(state.profile, map(state.position, statement_ids), seed=state.group.row.seed)
    else:
        chosen = best_first(state.scores)
    most_ids = MANY_IDS if statement_ids and len(statement_ids) < 3 else FEW_IDS
    listed = page(chosen, lambda statement: statement.to_dict(most_ids), offset, limit)
    notes = said(caveats(state.profile, chosen))
    if state.profile.mass_kind != "given":
        notes.append(mass_note(mass))
    announced = announced_mass(context, state.group)
    if state.profile.mass_kind != mass and mass == "authors":
        notes.append(translator()("note_no_authors"))
    if announced != mass and (announced != "authors" or any(state.profile.authors)):
        notes.append(f"The round's winner was chosen with {announced} mass. For scores that match, set `mass` to that.")
    return {
        "statements": listed.items,
        **state.about,
        "notes": notes,
        **listed.footer("Call select_statement to choose one."),
    }
