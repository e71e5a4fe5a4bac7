"""The best runs for a linear model over a region: the problem, the searches and the bounds."""
