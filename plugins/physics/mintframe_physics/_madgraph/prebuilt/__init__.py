"""Standalone code that the user has built, as a shared library or an f2py module."""
