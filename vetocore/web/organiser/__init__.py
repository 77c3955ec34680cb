"""The organiser's page: one deliberation, run from a phone, with or without script."""

from vetocore.web.organiser.page import routes

__all__ = ["routes"]
