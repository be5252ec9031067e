"""The five plugin contracts and the data that crosses them."""
