"""Speed and reliability figures. Each speed is a ratio to a peer timed in the same run."""

from qbench.system.threads import wait_quietly

wait_quietly()  # as the command does, before any library loads
