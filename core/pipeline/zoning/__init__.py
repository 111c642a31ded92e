"""The limits on each plot, and the stage that brings a town within them."""
