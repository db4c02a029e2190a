# How every command uses Hydra. The keys, with their types, defaults and help, are in ssa/settings/.
defaults:
  - schema
  - _self_

hydra:
  output_subdir: null  # each run writes its own config.yaml, once it knows that the folder is free
  hydra_logging:  # its own progress, but not every request of a download
    root: {level: WARNING}
    loggers: {hydra: {level: INFO}, hydra_plugins: {level: INFO}}
  sweep:
    subdir: ${hydra.job.num}_${hydra.job.override_dirname}
  callbacks:
    sweep_end:
      _target_: ssa.cli.launch.SweepEnd
