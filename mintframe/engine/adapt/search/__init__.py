"""The search for mass that one grid misses or serves badly. Start at `explore` and `propose`."""
