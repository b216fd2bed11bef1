"""The compiled state-vector simulator behind `backend=fast`."""
