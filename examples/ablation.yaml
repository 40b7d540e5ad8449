# The ablation of the DeciLS-PBO paper: what decimation and Care-FC each add to LS-PBO.
#
#   pbfleet run examples/ablation.yaml
#   pbfleet report ablation -o ablation.html
#
# The paper gave each of 30 seeds 300s. Flags replace the values below, and paths
# after the file replace its instances.
name: ablation
instances: ["*.opb", "*.wcnf", "*.wbo"]
cutoff: 0.2s
seeds: 3
solvers:
  - decils       # both
  - decils-alt1  # Care-FC only
  - decils-alt2  # decimation only
  - lspbo        # neither
