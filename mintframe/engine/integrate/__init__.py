"""Step 2: choose the folds, integrate on the frozen grid, and judge the error."""
