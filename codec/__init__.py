"""BUFR and CREX: bytes in, values out, and back. The names here are the whole public API."""
