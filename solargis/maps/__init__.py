"""From the options of a map to the job that computes it."""
