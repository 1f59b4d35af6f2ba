"""Double-double arithmetic: numbers of about 32 digits, each the sum of two doubles."""
