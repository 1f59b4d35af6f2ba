"""Judging answers on the user's data."""
