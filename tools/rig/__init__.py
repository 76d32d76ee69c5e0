"""Starts real servers on loopback for the tests, tools and benchmarks, with one file for each kind."""
