"""Finding channels: climb to the peaks, measure them, and fit a mixture."""
