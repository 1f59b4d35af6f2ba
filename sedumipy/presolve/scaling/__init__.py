"""Changes of coordinates that map the cone onto itself, and the units that a problem defines."""
