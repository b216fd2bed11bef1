"""What a trained quantum model would do on a device: finite shots, noise, and the size of its circuits."""
