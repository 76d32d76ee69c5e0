"""WIS2 notification messages."""
