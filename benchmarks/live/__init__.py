"""The parts that run the real daemon against a real Mosquitto, on loopback."""
