"""Reductions that split, merge or drop whole blocks."""
