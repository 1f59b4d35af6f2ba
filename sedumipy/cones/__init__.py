"""The cones, one a file, behind one small interface."""
