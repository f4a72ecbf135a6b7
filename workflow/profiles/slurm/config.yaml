# snakemake --profile workflow/profiles/slurm
# Each rule states its own memory and run time, and doubles both on a retry. Tables, figures and the
# other tiny jobs are local rules. Name your account and partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
# Few clusters allow a user fewer submitted jobs than this. At a lower limit, bin/sbatch waits for a
# free place.
jobs: 20
cores: 1000
local-cores: 2
retries: 2
latency-wait: 30

# On a cluster, running alone means having the node, not asking for every core.
set-threads:
  model_comparison: 1
  integration: 1
  costs: 1
set-resources:
  model_comparison:
    slurm_extra: "'--exclusive'"
  integration:
    slurm_extra: "'--exclusive'"
  costs:
    slurm_extra: "'--exclusive'"
