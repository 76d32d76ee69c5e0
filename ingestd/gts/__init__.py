"""Headings and framing: bytes in, bulletins out, and back. No I/O."""
