"""Building and solving the Newton system."""
