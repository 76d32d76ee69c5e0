"""Other people's programs, each used in its fastest documented way. Any of them may be absent."""
