"""The Python interface: arguments in, engine run, results out."""
