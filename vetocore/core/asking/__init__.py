"""Polls: the one policy on what to ask whom, which the library and the server both follow."""
