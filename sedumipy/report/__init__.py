"""The iteration table and plots."""
