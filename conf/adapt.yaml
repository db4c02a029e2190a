defaults:
  - runs
  - features: mfcc39
  - recipe: mono
  - _self_
  - override hydra/job_logging: none
