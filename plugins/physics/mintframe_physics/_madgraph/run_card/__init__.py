"""MadEvent's run_card.dat: its keys, and what they mean for a cross section."""
