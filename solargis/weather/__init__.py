"""From weather files to the sky of a run: joining, filling, unshading and choosing sources."""
