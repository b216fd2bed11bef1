"""MLflow's copy of the runs. Nothing here knows what a job or a table is."""
