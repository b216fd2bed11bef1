"""Running many jobs: Hydra's launchers, the workers' mailbox, and progress."""
