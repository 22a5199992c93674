# By how much does roughness raise the shear that a film can bear?
name: critical-shear
replicates: 3
model:
  steps: 500
  domain: {length: 350, periodic_x: true}
  # A film on the whole floor, so that no surface is helped by having an edge in a groove.
  inoculum: {x: 0, length: 350, follow_surface: true}
sweep:
  tau_over_sigma: {from: 0.75, to: 24, points: 6, scale: log}
  beta: [0.8, 0.9, 0.95, 0.99]
  roughness:
    - flat
    - {height: 2, length: 2, spacing: 5}
    - {height: 6, length: 2, spacing: 5}
critical:
  axis: tau_over_sigma
  measure: coverage
  at_least: 0.1
  runs: 60
  baseline: flat
figures:
  measures: [survival, coverage]
