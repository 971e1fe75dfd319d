"""Tags from an MQTT broker: plain numbers, JSON and Sparkplug B."""

from advisor.sources.mqtt.source import MqttSource

__all__ = ["MqttSource"]
