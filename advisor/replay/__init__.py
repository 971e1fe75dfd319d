"""The daemon's calculation, run over a plant's history."""
