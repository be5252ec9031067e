"""Everyday integrands, as the plain columns on a box that the engine takes, and the way back."""
