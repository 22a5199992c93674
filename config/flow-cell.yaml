# A milled and a smooth coupon in a flow cell, in physical units. The values are illustrative.
name: flow-cell
description: Does milling hold a film at higher flow?
replicates: 8
model:
  physical:
    cell_size: 2 um
    duct_width: 10 mm
    duct_height: 2 mm
    temperature: 25 degC # of water
    cohesion: 0.1 Pa # the model's per-step σ, not a rheometer's
    concentration: 15 mg/L
    monod_constant: 10 mg/L
    diffusivity: 5e-10 m2/s
    uptake_rate: 100 mg/L/s # per volume of biofilm
    growth_rate: 0.7 1/h
    duration: 200 h
  beta: 0.99
  boundary_layer: 10 um
  domain: {length: 1.2 mm}
  inoculum: {x: 300 um, length: 220 um, height: 8 um, follow_surface: true}
  max_cells: 40000 # The literal reading outgrows any limit.
sweep:
  physical.flow_rate: [30 mL/min, 60 mL/min, 120 mL/min, 240 mL/min]
  roughness:
    - {height: 0, label: smooth}
    - {file: milled-profile.csv, level: true, redraw: true, label: milled}
  reading: [calibrated, literal]
