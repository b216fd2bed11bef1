"""Ways of fitting: gradient descent, ridge scans and hyperparameter search."""
