"""Learning the integrand from its calls, so that fewer are needed. See docs/emulators.md."""
