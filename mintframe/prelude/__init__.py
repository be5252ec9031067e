"""What comes before step 1: checking the integrand, learning its form, and using a start."""
