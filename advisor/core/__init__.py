"""From readings to advice: synchronous, handed the time, and free of I/O."""
