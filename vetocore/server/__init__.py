"""The MCP server: transports, guards and resources."""
