"""Where readings come from: OPC UA, MQTT, Sparkplug B and history files."""
