"""Hand edits, which change what the methods made and so outlast any seed or method."""
