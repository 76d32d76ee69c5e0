"""The plan and the writer for BUFR (FM 94)."""
