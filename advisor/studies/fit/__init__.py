"""Leaf tests: from a laboratory's file to the constants of a slurry."""
