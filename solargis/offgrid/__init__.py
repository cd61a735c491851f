"""Hourly irradiance and temperature in, a panel and a battery out. It knows no raster and no tower."""
