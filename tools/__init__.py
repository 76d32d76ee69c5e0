"""What developers run from the Makefile. None of it is installed."""
