"""The massing methods that fill a lattice, and the rules that they share."""
