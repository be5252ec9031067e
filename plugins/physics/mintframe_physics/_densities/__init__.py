"""Parton densities: finding a set, reading it and evaluating it."""
