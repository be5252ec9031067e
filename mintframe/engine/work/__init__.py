"""How work is cut into blocks, seeded and run."""
