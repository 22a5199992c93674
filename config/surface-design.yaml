# Which steps give a sensor film that stays thin, even and attached over a range of flows?
name: surface-design
replicates: 4
model:
  steps: 400
  beta: 0.99
  domain: {length: 420, periodic_x: true}
  inoculum: {x: 0, length: 420, follow_surface: true}
  roughness: {length: 2}
sweep:
  roughness.height: [0, 1, 2, 3, 4, 6, 8]
  roughness.spacing: [2, 3, 5, 8, 12, 18, 28]
  tau_over_sigma: [2, 3, 4.5]
ranking:
  measure: late_roughness_coefficient
  goal: minimise
  at_least: {late_footprint: 0.5}
  at_most: {late_mean_thickness: 10}
  leaders: 5
  fresh_replicates: 24
figures:
  measures: [late_roughness_coefficient, late_footprint, late_mean_thickness]
