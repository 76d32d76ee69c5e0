"""Raw bulletins from an MQTT broker."""
