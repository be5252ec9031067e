"""What training learns from a cheap surrogate, before the screen is fitted to it."""
