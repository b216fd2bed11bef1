"""Numerical methods that the closed-form and kernel models share."""
