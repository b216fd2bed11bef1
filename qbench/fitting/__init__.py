"""One run: check, tune, fit, score, save and forecast."""
