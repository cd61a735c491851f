"""The study of one place."""
