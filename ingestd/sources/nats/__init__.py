"""Reading raw bulletins from a NATS JetStream stream."""
