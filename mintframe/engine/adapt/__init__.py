"""Step 1: adapt the grid."""
