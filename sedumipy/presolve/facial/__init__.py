"""Facial reduction."""
