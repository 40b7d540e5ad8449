# The ablation of the DeciLS-PBO paper: what decimation and Care-FC each add to LS-PBO.
#
#   pbfleet run examples/ablation.yaml
#   pbfleet report ablation -o ablation.html
#
# The instances here are so small that the solvers mostly tie. For a real comparison,
# copy this file and name harder ones, such as those of `pbfleet gen sap`.
# The paper's settings are --seeds 30 --cutoff 300s.
name: ablation
instances: ["*.opb", "*.wcnf", "*.wbo"]
cutoff: 0.2s
seeds: 3
solvers:
  - decils       # both
  - decils-alt1  # Care-FC only
  - decils-alt2  # decimation only
  - lspbo        # neither
