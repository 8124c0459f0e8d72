"""The steps of a run. Each takes the `Job`, calls the packages that do the work, and adds to its results."""
