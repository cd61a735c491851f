"""What all packages share: grids, periods, units, caches, options' declarations and compiling."""
