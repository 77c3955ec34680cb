"""What the user sees and answers inside the chat: the MCP App, and elicitation."""
