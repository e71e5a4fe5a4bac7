"""Groups of symmetries, and searches that visit one member of each orbit."""
