"""Runs and tables on disk: layout, atomic publishing and provenance."""
