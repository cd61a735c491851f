"""Statistics of an insolation map for each of the user's polygons."""
