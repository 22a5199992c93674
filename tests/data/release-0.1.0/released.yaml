# Stored by the first release's own `biofilm sweep`, with its faults. Never write it again.
replicates: 2
pack: true
model:
  steps: 30
  domain: {length: 84}
  inoculum: {x: 20, length: 30}
  beta: 0.9
sweep:
  tau_over_sigma: [0.5, 4, 30]
critical: {runs: 2, rounds: 1}
figures: {measures: [], dpi: 50}
