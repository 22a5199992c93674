"""One run: its parameters, its id and its records."""
