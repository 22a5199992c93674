"""Tile codes, errors, the schema toolkit and the compiler's decorators."""
