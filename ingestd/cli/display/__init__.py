"""Messages and table entries as text for people, as `ingestd show` and `ingestd tables` print them."""
