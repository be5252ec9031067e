"""Choosing how to fold, by a short pilot."""
