"""Step 4: draw events by hit and miss."""
