# At what shear does a film leave a grooved floor, with one imposed shear and with a solved flow?
name: shelter
description: The shear at which a film leaves, by groove depth and spacing.
replicates: 2
model:
  steps: 200
  beta: 0.9 # Of the imposed flow. At 1, a cell behind a ridge could never leave.
  domain: {length: 120, periodic_x: true}
  inoculum: {x: 0, length: 120, follow_surface: true}
  roughness: {length: 2}
sweep:
  tau_over_sigma: {from: 0.25, to: 4096, points: 8, scale: log}
  roughness.height: [0, 2, 8]
  roughness.spacing: [4, 10, 28, 58]
  flow: [imposed, solved]
critical:
  axis: tau_over_sigma
  measure: biomass
  at_least: 0.2
  runs: 24
figures:
  measures: [biomass, sheltered_share]
