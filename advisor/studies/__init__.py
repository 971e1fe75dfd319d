"""Design calculations, set out for an engineer to read."""
