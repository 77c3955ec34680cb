"""Every size limit. Work past one is refused before it starts."""

from vetocore.core.errors import VetocoreError

VOTERS = 200_000
STATEMENTS = 10_000
CELLS = 20_000_000
BALLOT_COUNT = 10**9
# Bytes bound tokens: two statements of this size still fit one question.
TEXT_BYTES = 8_000
NAME_BYTES = 400
TOPIC_BYTES = 2_000
FILE_BYTES = 200_000_000
FILE_LINES = 2_000_000
FOLDER_FILES = 20_000
UNPACKED_BYTES = 200_000_000
REQUEST_BYTES = 32_000_000
NESTING = 20
SAMPLE_SIZE = 1_000_000
PAIRWISE_STATEMENTS = 2_000
REPEATS = 10_000
REQUESTS_PER_SECOND = 500
# A room full of phones shares one address.
PAGE_REQUESTS_PER_SECOND = 5_000
PAGE_REQUESTS_AT_ONCE = 2_500
PROPOSALS_PER_ROUND = 3
POLL_QUESTIONS = 100
# In one call. Each is some work inside its transaction, which other writers wait for.
POLL_BATCH = 10_000
DECISIONS = 1_000
TRIED_TEXTS = 50
# Room for every statement, and as many proposals.
COMPARED_TEXTS = 2 * STATEMENTS
# Participants and anonymous reports never see a camp of fewer people than this.
SMALLEST_CAMP = 3


def check_size(voters: int, statements: int) -> None:
    for count, limit, what in (
        (voters, VOTERS, "voters"),
        (statements, STATEMENTS, "statements"),
        (voters * statements, CELLS, "cells (voters x statements)"),
    ):
        if count > limit:
            raise VetocoreError(f"{count:,} {what} is past the limit of {limit:,}. Use a sample of them.")


def check_pairwise(statements: int) -> None:
    if statements > PAIRWISE_STATEMENTS:
        raise VetocoreError(
            f"This rule compares every pair, and takes at most {PAIRWISE_STATEMENTS:,} statements. "
            "Use another `rule`, such as veto_by_consumption or borda."
        )


def check_text(text: str, what: str, limit: int = TEXT_BYTES) -> str:
    """The text without outer spaces, if it can be stored and shown."""
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise VetocoreError(f"{what} holds half of a Unicode surrogate pair. Send valid text.") from None
    if size > limit:
        raise VetocoreError(f"{what} is {size:,} bytes long, past the limit of {limit:,}. Shorten it.")
    if "\0" in text:
        raise VetocoreError(f"{what} holds a NUL character. Remove it.")
    if not text.strip():
        raise VetocoreError(f"{what} is empty. Give it some text.")
    return text.strip()
