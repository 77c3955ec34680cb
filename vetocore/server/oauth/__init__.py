"""OAuth for a server that has a token. The owner approves each client with that token."""
