"""Sums of integrands: reading their parts, and dealing the budget among them."""
