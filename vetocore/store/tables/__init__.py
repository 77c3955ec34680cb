"""Each table's row type, and the questions that the rest of the program may put to it."""
