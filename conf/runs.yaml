# How every command uses Hydra. The keys, with their types, defaults and help, are in ssa/settings/.
defaults:
  - schema
  - _self_

hydra:
  output_subdir: null  # each run writes its own config.yaml, once it knows that the folder is free
  sweep:
    subdir: ${hydra.job.num}_${hydra.job.override_dirname}
  callbacks:
    sweep_end:
      _target_: ssa.cli.launch.SweepEnd
