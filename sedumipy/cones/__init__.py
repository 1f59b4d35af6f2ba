"""The cones, one a module with its kernel beside it, behind one small interface."""
