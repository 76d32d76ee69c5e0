"""The programs that developers run, and the rig that starts servers for them. None of it is installed."""
