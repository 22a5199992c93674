"""Arrays in, numbers out: measures, regimes and ensemble statistics."""
