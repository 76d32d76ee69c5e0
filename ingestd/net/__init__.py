"""TCP, TLS, allow-lists and the clients of brokers. This file imports nothing, to keep start-up short."""
