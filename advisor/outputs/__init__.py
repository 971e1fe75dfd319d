"""Where results go: OPC UA, metrics, MQTT, the journal and the page."""
