"""One run: its key, its job, the worker that carries it out, and the folder that stores it."""
