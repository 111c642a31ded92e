"""The street methods, one file or folder each."""
