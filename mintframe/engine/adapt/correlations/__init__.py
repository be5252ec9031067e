"""Grids in which an axis depends on earlier ones."""
