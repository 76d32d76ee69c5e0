"""Sends bulletins while it kills the daemon, its workers and the broker, and accounts for every one."""
