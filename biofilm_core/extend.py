"""Decorators for a user's own rules and measures."""
