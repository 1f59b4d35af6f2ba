"""What a user sees of a solve: the iteration table and the plots."""
