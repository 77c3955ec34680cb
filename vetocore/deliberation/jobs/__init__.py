"""Work that outlives a call."""
