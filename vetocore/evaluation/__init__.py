"""Comparing rules over many profiles."""
