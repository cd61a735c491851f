"""The study of lines: their profiles, dark stretches and rank, with their towers and devices."""
