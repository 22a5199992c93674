"""The cellular automaton: the lattice, the rules, the nutrient and the step. No I/O."""
