# What `make run` computes: the paper's 2D regimes over its four main parameters.
name: default
description: Regimes of the 2D model over shear, nutrient, sheltering and roughness.
replicates: 5
seed: 0
model:
  dimensions: 2
  steps: 300
  uptake: 0.04
  boundary_layer: 5
  # Room for the colony to spread both ways without touching an end.
  domain: {length: 700}
  inoculum: {x: 200}
  reading: calibrated
sweep:
  tau_over_sigma: {from: 0.25, to: 6, points: 10, scale: log}
  concentration: [0.9, 1.2, 1.5, 1.8, 2.1]
  beta: [1.0, 0.99]
  roughness: [flat, {height: 2, length: 2, spacing: 5}]
