"""The plant configuration: its schema, its units and its checks. No network is touched."""
