"""Noticing statements that look like one proposal, from their wording and from ballots."""

from vetocore.core.similar.statements import similar_statements
from vetocore.core.similar.wording import similar_texts

__all__ = ["similar_statements", "similar_texts"]
