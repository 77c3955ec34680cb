"""Facts into sentences, in a language, for a tool, a terminal or a page. No other package words a result."""
