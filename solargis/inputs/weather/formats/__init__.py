"""A parser for each format of weather file. Each returns `Records`, which are checked later."""
