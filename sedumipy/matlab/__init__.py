"""The SeDuMi surface: MATLAB's habits stop here."""
