"""MQTT: the client that sources and destinations share, and the embedded broker."""
