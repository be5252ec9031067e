"""Step 2: integrate on the frozen grid, and judge the error."""
