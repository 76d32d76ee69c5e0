"""Bulletins from files in a watched folder."""
