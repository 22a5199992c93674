# A first look, in a few seconds: one axis.
name: quick
replicates: 4
model:
  steps: 200
sweep:
  tau_over_sigma: [0.25, 0.5, 1, 2, 3, 5]
