"""What to run: parameters, readings, sweeps and run ids."""
