# Needs the `slurm` extra. Add your site's slurm_account and slurm_partition to default-resources.
executor: slurm
jobs: 32
latency-wait: 60
default-resources:
  mem_mb: 1000
  runtime: 60
