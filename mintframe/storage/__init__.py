"""The stored formats: saved samplers and checkpoints."""
