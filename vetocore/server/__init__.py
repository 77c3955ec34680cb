"""The MCP server: transports, guards, resources and ballot pages."""
