"""The parts of the methods that move only x, or only y."""
