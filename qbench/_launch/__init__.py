"""Runs many jobs through Hydra's launchers, for tables and sweeps alike.

`Session` reuses finished jobs and follows the rest. `TableLauncher` and `SweepLauncher` turn those into Hydra jobs for
one `Executor`, which launches them again after a worker dies, and collects their failures from the `JobMailbox`.
"""
