"""A dynamic plant to try the advisor on, by itself or behind real OPC UA and MQTT."""
