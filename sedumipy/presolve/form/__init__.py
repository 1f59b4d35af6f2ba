"""The choice between a problem and its dual."""
