"""Bringing a file in as a new deliberation."""

from typing import Annotated, NotRequired, cast

from vetocore.core.cancelling import uncancellable
from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.exchange.storing import store_export, store_profile
from vetocore.deliberation.files import Content, as_file
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.use_case import use_case
from vetocore.formats.folders import open_path
from vetocore.formats.native import NothingToScore
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.preview import Preview, preview_file
from vetocore.formats.reader import read_file
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Name, Text, Topic, as_object
from vetocore.results.scores import caveats
from vetocore.wording.notices import said

Options = Annotated[ReadOptions, as_object("question")]


class Imported(Preview):
    """A preview stores nothing, and so has no `deliberation_id`."""

    deliberation_id: NotRequired[str]
    notes: NotRequired[list[str]]
    next_step: str


@use_case
def import_file(
    context: Context,
    path: Text | None = None,
    *,
    content: Content | None = None,
    name: Name = "",
    comments: str | None = None,
    topic: Topic | None = None,
    options: Options | None = None,
    preview: bool = False,
) -> Imported:
    """Make a deliberation from a file that `read_profile` reads. An export is restored whole.

    A `preview` stores nothing. It shows the file's columns, and either the reading or the refusal.
    """
    if bool(path) == bool(content):
        raise VetocoreError("Give either `path` or `content`.")
    file = open_path(path, context.allow) if path else as_file(content or "", name, comments)
    if preview:
        return _previewed(preview_file(file, options or {}))
    profile: Profile | None
    try:
        profile, document = read_file(file, options or {})
    except Unsettled as error:
        advice = "To see the file's columns, set `preview`."
        error.args = (f"{error.spelled(lambda options: f'options={dump_json(options)}')} {advice}",)
        raise
    except NothingToScore as error:
        if "record" not in error.document:
            raise
        profile, document = None, error.document
    notes = said(caveats(profile)) if profile else []
    if document and "record" in document:
        if options or topic:
            raise VetocoreError("An export is restored exactly as it was. Leave out `options` and `topic`.")
        deliberation = store_export(context, document, profile)
    elif profile:
        deliberation = store_profile(context, profile, document, topic, file.name, notes)
    with uncancellable(), context.db.read() as tx:
        return {
            "deliberation_id": f"d{deliberation}",
            "voters": profile.voter_count if profile else tx.voters.count_current(deliberation),
            "statements": tx.statements.count_current(deliberation),
            "reading": list(profile.reading) if profile else [],
            "notes": notes,
            "next_step": f"Check `reading` with the user. {next_step(context, tx, deliberation)}",
        }


def _previewed(preview: Preview) -> Imported:
    if "reading" in preview:
        step = "If `reading` and its example are right, call again without `preview`. If not, set `options`."
    elif preview["suggestions"]:
        step = "Call again with the `options` of the suggestion that fits, or with your own. Ask the user if unsure."
    else:
        step = "Do as `refusal` says, and call again."
    return cast(Imported, {**preview, "next_step": f"Nothing was stored. {step}"})
