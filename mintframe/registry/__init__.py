"""Hook specifications, discovery, and building components by name."""
