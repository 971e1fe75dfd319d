"""Connections to an MQTT broker, for the source, the publisher and `browse`."""
