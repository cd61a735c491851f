"""Gridded weather in NetCDF files and xarray Datasets."""
