"""Publishing into a NATS JetStream stream."""

from ingestd.destinations.nats.destination import NatsDestination

__all__ = ["NatsDestination"]
