"""The MQTT client that sources and destinations share. Start at `connect.Broker`."""
