"""Fitting a mixture of peaks to the modes and to weighted points."""
