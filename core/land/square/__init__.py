"""Lattices whose cells are square to their street, so that whatever fills them could be built."""
