# The search for the timed reading, first part: the paper's five 3D numbers over a Sobol design.
name: search-timed-3d
replicates: 1
seed: 1
model: {dimensions: 3, concentration: 2.25, max_cells: 200000}
sweep:
  reading:
    - {base: timed}
    - {base: timed, order: divide_first}
    - {base: timed, erosion_update: simultaneous}
    - {base: timed, shove_distance: euclidean}
  reading.relaxation_time: {from: 5.4, to: 6.9}
  reading.uptake_scale: {from: 0.7, to: 1.4, scale: log}
  reading.floor_support: {from: 0, to: 1}
  domain.width: {from: 30, to: 70}
  case:
    10 later: {tau_over_sigma: 5, steps: 230, max_cells: 30000}
    12b: {tau_over_sigma: 1.5, steps: 160}
    13a: {tau_over_sigma: 2, concentration: 3, steps: 80}
    13b: {tau_over_sigma: 0.5, steps: 70}
    14b: {tau_over_sigma: 0.5, uptake: 0.08, steps: 100}
design: {method: sobol, points: 16}
figures: {measures: [cells]}
