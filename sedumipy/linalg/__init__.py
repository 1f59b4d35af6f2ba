"""Dense and sparse factorisations, ordering and thread control."""
