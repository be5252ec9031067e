"""Scans: one card, run at each of many points."""
