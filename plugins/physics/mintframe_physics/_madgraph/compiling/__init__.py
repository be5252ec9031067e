"""Compiling the Fortran of a folder into one library, and calling that."""
