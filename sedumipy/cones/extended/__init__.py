"""The symmetric cones, with their Nesterov-Todd scalings in double-double."""
