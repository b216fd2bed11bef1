"""Tables, and the results of the other commands, from Python. `qbench` exports the public names."""
