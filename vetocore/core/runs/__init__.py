"""Veto runs, in which voters take turns to strike out what they like least."""
