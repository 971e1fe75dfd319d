"""The simulated plant and the advisor together, with no configuration."""
