# A study as format version 1 stored it. Never regenerate this folder.
name: stored
replicates: 2
model:
  reading: calibrated
  steps: 14
  physical: {cell_size: 2 um, growth_rate: 0.5/h}
  domain: {length: 42, width: 8}
  inoculum: {x: 12, length: 14, width: 4}
sweep:
  case:
    plain: {}
    solid: {dimensions: 3, roughness: {height: 2}}
    scanned:
      roughness: {file: profile.csv}
      oxygen: {concentration: 3}
      schedule: {at: 6, tau_over_sigma: 2}
snapshots: {every: 7, nutrient: true}
figures: {measures: []}
