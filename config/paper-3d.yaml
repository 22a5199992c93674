# The paper's Figs. 10 to 14. `snakemake --cores all paper` runs all paper-*.yaml.
# The scorecard and the gallery refer to the cases by name.
name: paper-3d
replicates: 8
model:
  dimensions: 3
  concentration: 2.25
  domain: {width: 54} # The paper states none. This one was fitted with the timed reading.
  max_cells: 400000 # The literal reading passes this within about 20 steps.
sweep:
  case:
    10a: {tau_over_sigma: 5, steps: 20}
    10b: {tau_over_sigma: 5, steps: 60}
    10 later: {tau_over_sigma: 5, steps: 700}
    11a: {tau_over_sigma: 2, steps: 50}
    11b: {tau_over_sigma: 2, steps: 80}
    12a: {tau_over_sigma: 1.5, steps: 80}
    12b: {tau_over_sigma: 1.5, steps: 160}
    13a: {tau_over_sigma: 2, concentration: 3, steps: 80}
    13b: {tau_over_sigma: 0.5, steps: 70}
    14a: {tau_over_sigma: 0.5, uptake: 0.08, steps: 70}
    14b: {tau_over_sigma: 0.5, uptake: 0.08, steps: 100}
  reading: [timed, literal]
