"""What is particular to BUFR."""
