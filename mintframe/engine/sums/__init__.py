"""Sums over weights that blocks can merge, which every step uses."""
