"""HTML, Markdown and charts."""
