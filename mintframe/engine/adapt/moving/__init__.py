"""Moving the edges of grids and the shares of channels, after an iteration."""
