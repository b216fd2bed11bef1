"""Models that are fixed features and a ridge readout: their base classes, and the classical ones."""
