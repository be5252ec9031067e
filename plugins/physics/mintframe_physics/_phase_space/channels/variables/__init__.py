"""The variables in which a channel draws momenta."""
