"""Measures the codec, the command line and the daemon beside their peers: `python -m benchmarks`."""
