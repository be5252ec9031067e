"""The run card: its keys, reading it, and writing it back."""
