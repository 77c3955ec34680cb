"""The use cases that tools, pages, commands and the library share."""
