defaults:
  - runs
  - features: mfcc39
  - recipe: mono
  - condition: null
  - experiment: null
  - _self_
  - override hydra/job_logging: none
