"""Bulletins that WIS2 notifications announce."""
