"""Other ways to draw the same momenta, each of which flattens some of the peaks."""
