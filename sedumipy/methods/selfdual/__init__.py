"""The parts of the primal-dual methods, which work on the self-dual embedding."""
