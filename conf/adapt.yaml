defaults:
  - runs
  - condition: null
  - experiment: null
  - _self_
  - override hydra/job_logging: none
