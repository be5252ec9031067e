"""MadGraph's standalone output: as a folder that is compiled here, or as the user built it."""
