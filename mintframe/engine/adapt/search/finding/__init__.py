"""Finding the modes of the integrand, and measuring them."""
