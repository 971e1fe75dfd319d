"""The engineer's calculations: leaf tests, sizing, selection from a catalogue, and layout."""
