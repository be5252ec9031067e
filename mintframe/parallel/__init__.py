"""Running blocks on workers: pools, and what travels to them."""
