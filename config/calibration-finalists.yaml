# The search for a reading, stage 2: the best of calibration-3d.yaml, on all rows open to fitting.
#   biofilm sweep config/calibration-finalists.yaml && biofilm scorecard results/calibration-finalists
name: calibration-finalists
replicates: 12
sweep:
  reading:
    - {uptake_scale: 14, division_scale: 1, floor_support: 1}
    - {uptake_scale: 14, division_scale: 1, floor_support: 0.55}
    - {uptake_scale: 14, division_scale: 1, floor_support: 0.35}
    - {uptake_scale: 11, division_scale: 0.85, floor_support: 0.5}
    - {uptake_scale: 8, division_scale: 0.56, floor_support: 1}
    - {uptake_scale: 8, division_scale: 0.56, floor_support: 0.35}
    - {uptake_scale: 7, division_scale: 0.55, floor_support: 1}
    - {uptake_scale: 6, division_scale: 0.47, floor_support: 1}
    - {uptake_scale: 6, division_scale: 0.47, floor_support: 0}
    - {uptake_scale: 4, division_scale: 0.31, floor_support: 1}
    - {uptake_scale: 4, division_scale: 0.31, floor_support: 0.35}
  case:
    10 later: {dimensions: 3, concentration: 2.25, tau_over_sigma: 5, steps: 600}
    13b: {dimensions: 3, concentration: 2.25, tau_over_sigma: 0.5, steps: 70}
    14b: {dimensions: 3, concentration: 2.25, tau_over_sigma: 0.5, uptake: 0.08, steps: 100}
    15b: {tau_over_sigma: 5, steps: 550}
    15d: {tau_over_sigma: 5, steps: 900, roughness.height: 2}
    17b: {tau_over_sigma: 2, steps: 800}
    17d: {tau_over_sigma: 2, steps: 800, roughness.height: 2}
    18a: {tau_over_sigma: 1, steps: 300}
    18b: {tau_over_sigma: 1, steps: 500}
    19a: {tau_over_sigma: 0.25, steps: 200}
    19b: {tau_over_sigma: 1, concentration: 2.7, steps: 150}
    20a: {tau_over_sigma: 2, beta: 0.99, steps: 600}
    21a: {tau_over_sigma: 2.5, beta: 0.99, steps: 75, inoculum: none, adhesion.cells: 80}
