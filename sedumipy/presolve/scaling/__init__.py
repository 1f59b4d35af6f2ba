"""Changes of coordinates that map the cone onto itself."""
