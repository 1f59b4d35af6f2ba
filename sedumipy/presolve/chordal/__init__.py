"""Chordal decomposition of sparse blocks."""
