"""From the unit cube to momenta, within the cuts."""
