"""Mirrors runs, tables and sweeps into MLflow.

`Publisher` (publisher.py) follows a command's jobs. job_to_mlflow.py describes each as an `MlflowRun`, and `Tracker`
(tracker.py) writes that to the store exactly once.
"""
