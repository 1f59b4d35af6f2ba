"""Operator splitting, which never forms the Newton matrix."""
