"""The land stage: pieces between the streets, blocks and open space; plots and their lattices."""
