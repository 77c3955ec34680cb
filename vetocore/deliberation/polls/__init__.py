"""Polls: a few ratings from each voter at any time, then the comparisons that prove the leader."""
