"""A user's own rules and measures: what they declare, what they are made of, and their files."""
