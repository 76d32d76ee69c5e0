"""BUFR and CREX."""
