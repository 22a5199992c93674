"""Measurements for docs/performance.md. They are never tests."""
