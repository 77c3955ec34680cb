"""State machines that decide what to ask next. They store nothing, and do not know who answers."""
