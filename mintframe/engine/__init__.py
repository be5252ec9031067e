"""The method itself: NumPy and attrs, no input or output. Points are axis-major, (ndim, n)."""
