"""The target stage: bringing a massing to the densities of a brief."""
