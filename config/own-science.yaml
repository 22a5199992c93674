# A rule and a measure of one's own. Their parameters and names work like any other.
name: own-science
description: How deep is the dead core of a film whose starved cells die?
plugins: [own-science.py]
model: {steps: 150}
sweep:
  rules.starvation.chance: [0, 0.01, 0.03, 0.1, 0.3]
  tau_over_sigma: [0.25, 0.5, 1, 2]
figures: {measures: [dead_depth, biomass]}
