# Floating cells colonise a clean, endless channel; EPS gives local cohesion.
name: adhesion
replicates: 4
model:
  steps: 100
  beta: 0.99
  inoculum: none
  domain: {length: 420, periodic_x: true}
sweep:
  tau_over_sigma: {from: 0.25, to: 4, points: 5, scale: log}
  adhesion.cells: [2, 10, 40, 80]
  eps: [off, {rate: 0.4}]
snapshots:
  every: 25
