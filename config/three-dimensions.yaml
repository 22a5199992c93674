# The 3D model on a smooth and a stepped surface.
name: three-dimensions
replicates: 3
model:
  dimensions: 3
  steps: 120
  concentration: 2.25
  domain: {length: 300, width: 40}
sweep:
  tau_over_sigma: [0.25, 0.5, 1, 2, 5, 8]
  roughness: [flat, {height: 2, length: 2, spacing: 5}]
