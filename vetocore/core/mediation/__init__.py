"""Drafting, judging and redrafting until every camp is predicted to accept. Whoever drives it writes and judges."""
