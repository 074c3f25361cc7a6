"""The parts of `orders` and `quik`."""
