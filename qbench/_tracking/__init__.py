"""Mirrors runs, tables and sweeps into MLflow.

`Publisher` (sync.py) follows a command's jobs. job_to_mlflow.py describes each as an `MlflowRun`, and `Tracker`
(client.py) writes that to the store exactly once.
"""
