# A grid over p: the chance that DeciLS-PBO, at a local optimum, repairs a random
# falsified row and not the one with most care. A list makes a solver of each value.
#
#   pbfleet run examples/grid-p.yaml
#   pbfleet report grid-p --at 0.05s
name: grid-p
instances: ["*.opb"]
cutoff: 0.2s
seeds: 3
solvers:
  - algorithm: decils
    params:
      p: [0, 0.25, 0.5, 0.75, 1]
