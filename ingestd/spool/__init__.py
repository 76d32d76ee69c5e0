"""The SQLite database that holds every bulletin from its arrival until after its last delivery."""
