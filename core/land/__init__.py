"""The land stage: street space, blocks, plots and open space; and the lattices on them."""
