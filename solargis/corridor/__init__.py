"""Towers and lines: their irradiation, mounting, placement and tables."""
