"""From random numbers to a weight: the grid, the folds, the domain and the integrand."""
