"""Towers along lines: their places, their irradiation, and the columns of their tables."""
