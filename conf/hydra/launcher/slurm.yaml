# Each job of a sweep on a GPU of a Slurm cluster. It needs `pip install ".[submitit]"`, and a cache=
# that all nodes see:
#   ssa select -m hydra/launcher=slurm hydra.launcher.partition=NAME ...
defaults:
  - submitit_slurm

gpus_per_node: 1
cpus_per_task: 4
mem_gb: 16
timeout_min: 240
array_parallelism: 32
