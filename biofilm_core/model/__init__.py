"""The cellular automaton: a lattice, a file per rule, and the step. No I/O."""
