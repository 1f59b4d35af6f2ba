"""A whole solve: its attempts, and the one policy of recovery."""
