# The search for the timed reading, second part: the 2D cases that are open to fitting.
#   biofilm sweep config/search-timed-2d.yaml && biofilm scorecard results/search-timed-2d
name: search-timed-2d
seed: 1
replicates: 8
model: {reading: timed, max_cells: 40000}
sweep:
  reading.relaxation_time: [5.85, 6, 6.2, 6.6]
  reading.floor_support: [0, 0.5, 1]
  reading.erosion_update: [cascade, simultaneous]
  case:
    15a: {tau_over_sigma: 5, steps: 100}
    15b: {tau_over_sigma: 5, steps: 550}
    15c: {tau_over_sigma: 5, steps: 450, roughness: &steps {height: 2, length: 2, spacing: 5}}
    15d: {tau_over_sigma: 5, steps: 900, roughness: *steps}
    17b: {tau_over_sigma: 2, steps: 800}
    17d: {tau_over_sigma: 2, steps: 800, roughness: *steps}
    18a: {tau_over_sigma: 1, steps: 300}
    18b: {tau_over_sigma: 1, steps: 500}
    19a: {tau_over_sigma: 0.25, steps: 200}
    19b: {tau_over_sigma: 1, concentration: 2.7, steps: 150}
    20a: {tau_over_sigma: 2, beta: 0.99, steps: 600}
    20c: {tau_over_sigma: 2, beta: 0.99, concentration: 1.8, steps: 600}
    21a: &landing {tau_over_sigma: 2.5, beta: 0.99, steps: 75, inoculum: none, adhesion.cells: 80}
    22a: {tau_over_sigma: 2, boundary_layer: 1, steps: 25}
    22b: {tau_over_sigma: 2, boundary_layer: 3, steps: 75}
    23a: {<<: *landing, tau_over_sigma: 2, boundary_layer: 3, steps: 50, adhesion.cells: 60}
    23b: {<<: *landing, tau_over_sigma: 2, boundary_layer: 7, steps: 50, adhesion.cells: 60}
    24a: {tau_over_sigma: 2, eps: on, steps: 150}
    24b: {tau_over_sigma: 0.5, eps: on, steps: 150}
    24c: {tau_over_sigma: 0.25, eps: on, steps: 150}
