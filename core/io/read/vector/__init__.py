"""A reader for each vector format; `formats.read_vector` chooses among them."""
