# A study: `biofilm sweep FILE` runs it, and writes results/NAME/report.html.
# Lengths are in tiles, the size of one cell. For real units: biofilm init --example flow-cell
description: Shear against nutrient, on a flat and a stepped surface.
replicates: 3 # independent runs at each grid point
seed: 0 # another seed gives other runs

model: # what all runs share
  dimensions: 2 # or 3
  steps: 200
  uptake: 0.04 # F: uptake over diffusive supply
  boundary_layer: 5 # δ_B
  beta: 0.99 # how much of the shear an upstream neighbour blocks
  domain: {length: 500} # and a width, in 3D
  inoculum: {x: 120, length: 110, height: 4, follow_surface: true}
  reading: calibrated # fitted to the paper's figures; literal is its equations as printed
  # eps: {rate: 0.4}
  # adhesion: {cells: 10}
  # schedule: {at: 150, tau_over_sigma: 8} # flush after 150 steps

sweep: # any key of model can be an axis, nested ones too (roughness.spacing)
  tau_over_sigma: {from: 0.25, to: 6, points: 6, scale: log} # shear over cohesion
  concentration: [1.2, 1.8, 2.7] # Ĉ: bulk nutrient over the Monod constant
  roughness: [flat, {height: 2, length: 2, spacing: 5}]

figures:
  measures: [survival, biomass] # each gets a map
