"""Models that are linear in the window: least squares, ridge, and the Linear networks of Zeng et al."""
