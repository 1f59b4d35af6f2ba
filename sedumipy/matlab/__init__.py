"""SeDuMi's surface: its arguments, K, pars, info and helpers. MATLAB's habits stop here."""
