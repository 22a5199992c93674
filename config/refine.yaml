# Sharp regime boundaries from a tenth of the runs of a 64 × 64 × 8 grid.
name: refine
replicates: 8 # at most, at one point
model:
  steps: 200
  domain: {length: 700}
  inoculum: {x: 200}
sweep: # the finest grid
  tau_over_sigma: {from: 0.2, to: 6, points: 64, scale: log}
  concentration: {from: 0.9, to: 2.7, points: 64}
refine:
  budget: 3200
