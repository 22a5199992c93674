# Which steps hold a film at high shear? The inoculum follows the surface, so all start equal.
name: roughness
replicates: 8
model:
  steps: 450
  tau_over_sigma: 4
  beta: 0.99
  inoculum: {follow_surface: true}
sweep:
  roughness.spacing: [2, 3, 5, 7, 10, 15, 25, 40]
  roughness.height: [0, 1, 2, 4, 8]
figures:
  measures: [survival, biomass, coverage]
