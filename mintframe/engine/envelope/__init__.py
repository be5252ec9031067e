"""Step 3: find an envelope that lies above the folded integrand."""
