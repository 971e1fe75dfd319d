"""From nothing to advice: a first configuration, finding tags, and trying them."""
