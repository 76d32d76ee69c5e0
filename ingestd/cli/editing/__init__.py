"""Decode, edit, encode: what `decode --full` adds to a record, and records read back as drafts."""
