"""Physics of rotary vacuum filters.

Everything is SI, with angles in radians, speeds in revolutions per second and fractions
from 0 to 1. Nothing here knows a clock, a configuration or a file. docs/models.md has the
glossary and the sources.
"""
