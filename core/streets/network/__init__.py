"""What all street methods share: routes, and making one planar network of them."""
