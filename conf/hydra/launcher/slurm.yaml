# One SLURM array task a run. Add your site's keys on the command line: hydra.launcher.partition=short
defaults:
  - submitit_slurm

timeout_min: 240
cpus_per_task: 2
mem_gb: 4 # gives way to mem_per_cpu or mem_per_gpu, since SLURM takes only one
array_parallelism: 64
max_num_timeout: 3 # a task that reaches its time limit is queued again, and continues from its checkpoint
