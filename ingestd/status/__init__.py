"""How the daemon is doing: its health, the HTTP server with the status page, and systemd."""
