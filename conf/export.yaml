defaults:
  - runs
  - _self_
  - override hydra/job_logging: none
