"""What is particular to CREX."""
