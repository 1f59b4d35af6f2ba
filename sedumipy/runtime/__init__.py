"""Threads, memory, and the one table of costs."""
