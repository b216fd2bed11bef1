# What Hydra's launchers see of a table. Each of their jobs carries out a share of the runs that qbench has planned.
defaults:
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

share: 0

hydra:
  job:
    name: qbench
  output_subdir: null
  sweep:
    subdir: .
