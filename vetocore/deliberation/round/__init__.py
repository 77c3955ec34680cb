"""A round: which answers count, its winner, and whether that is current."""
