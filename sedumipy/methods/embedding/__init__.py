"""The self-dual embedding, and the feasible primal-dual methods that run on it."""
