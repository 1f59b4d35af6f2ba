"""Vectors, sparse products and factorisations."""
