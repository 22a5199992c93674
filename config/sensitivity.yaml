# Which parameters decide how much grows, and how rough it is?
name: sensitivity
replicates: 2
model:
  steps: 150
  domain: {length: 700}
  inoculum: {x: 200, follow_surface: true}
sweep: # Ranges without `points` are sampled.
  tau_over_sigma: {from: 0.5, to: 3, scale: log}
  concentration: {from: 1.2, to: 2.4}
  beta: {from: 0.95, to: 1}
  boundary_layer: {from: 3, to: 7}
  roughness.height: {from: 0, to: 4}
sensitivity:
  samples: 256
  measures: [biomass, coverage, max_thickness]
figures:
  measures: [biomass, coverage]
