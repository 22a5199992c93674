"""Fit parameters to a lab's measurements, and predict with error bars."""
