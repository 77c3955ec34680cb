"""Scoring statements and selecting one."""
