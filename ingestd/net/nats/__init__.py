"""What the NATS source and destination share: settings, the connection, and the layout of a stream."""
