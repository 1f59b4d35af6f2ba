"""The default method: centering-predictor-corrector steps in a wide central region."""
