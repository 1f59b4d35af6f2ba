"""An interior-point method in double-double."""
