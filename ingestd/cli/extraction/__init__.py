"""The parts of `ingestd extract`: where its messages come from, and where its output goes."""
