"""Voters, statements and what voters say."""
