"""Speed and reliability figures. Each speed is a ratio to a peer timed in the same run."""
