"""The order of the stages, and the cache that spares them work."""
