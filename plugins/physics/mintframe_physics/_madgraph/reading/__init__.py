"""Reading the text of MadGraph's output: its cards, its Fortran and its model."""
