# Sends the jobs to SLURM. See docs/cluster.md for partition and account.
executor: slurm
jobs: 100
local-cores: 2
# Each retry asks for more memory and time. One job's failure does not stop the others.
retries: 3
keep-going: true
# A shared file system may show a node's new file late.
latency-wait: 60
slurm-init-seconds-before-status-checks: 10
seconds-between-status-checks: 10
# All but Snakemake's source cache, which lies in a home folder that a node may not write to.
shared-fs-usage:
  - persistence
  - input-output
  - software-deployment
  - software-deployment-cache
  - sources
  - storage-local-copies
