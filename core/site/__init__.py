"""The site stage: the boundary in local metres, and what is there already."""
