"""A message as text for people, as `ingestd show` prints it."""
