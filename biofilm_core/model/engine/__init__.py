"""What makes the rules fast: bit sets, vector lanes, random numbers and threads."""
