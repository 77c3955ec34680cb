"""The user of a chat answering for themselves, with no agent in between."""
