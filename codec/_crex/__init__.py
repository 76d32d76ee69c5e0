"""The plan, the units and the writer for CREX (FM 95)."""
