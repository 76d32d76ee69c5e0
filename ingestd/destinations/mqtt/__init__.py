"""Publishing on an MQTT broker."""

from ingestd.destinations.mqtt.destination import MqttDestination

__all__ = ["MqttDestination"]
