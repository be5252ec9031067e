"""Cross sections of matrix elements that the user supplies."""
