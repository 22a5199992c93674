# The search for a reading, stage 1: the three 3D numbers that are open to fitting.
#   biofilm sweep config/calibration-3d.yaml && biofilm scorecard results/calibration-3d
name: calibration-3d
replicates: 2
model:
  dimensions: 3
  concentration: 2.25
  max_cells: 130000
sweep:
  reading.uptake_scale: [2, 4, 6, 8, 11, 14]
  reading.division_scale: [0.2, 0.35, 0.5, 0.7, 1]
  reading.floor_support: [0.6, 1]
  reading.order: [erode_first, divide_first]
  reading.uptake_region: [cells, layer]
  case:
    10 later: {tau_over_sigma: 5, steps: 260, max_cells: 30000}
    13b: {tau_over_sigma: 0.5, steps: 70}
    14b: {tau_over_sigma: 0.5, uptake: 0.08, steps: 100}
figures:
  measures: [cells]
