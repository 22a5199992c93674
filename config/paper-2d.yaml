# The paper's Figs. 15 to 24, and the variations that its section V describes in words.
# The scorecard and the gallery refer to the cases by name. docs/paper.md lists what is assumed.
name: paper-2d
replicates: 24
model:
  max_cells: 40000 # The literal reading passes this within about 80 steps.
sweep:
  case:
    15a: {tau_over_sigma: 5, steps: 100}
    15b: {tau_over_sigma: 5, steps: 550}
    15c: {tau_over_sigma: 5, steps: 450, roughness: &steps {height: 2, length: 2, spacing: 5}}
    15d: {tau_over_sigma: 5, steps: 900, roughness: *steps}
    spacing 2: {tau_over_sigma: 5, steps: 450, roughness: {spacing: 2}}
    spacing 10: {tau_over_sigma: 5, steps: 450, roughness: {spacing: 10}}
    spacing 80: {tau_over_sigma: 5, steps: 450, roughness: {spacing: 80}}
    deep steps: {tau_over_sigma: 5, steps: 450, roughness: {height: 10}}
    16a:
      tau_over_sigma: 5
      steps: 20
      inoculum: &two [{x: 80, length: 20, height: 8}, {x: 130, length: 20, height: 8}]
    16b: {tau_over_sigma: 5, steps: 470, inoculum: *two}
    16c: {tau_over_sigma: 5, steps: 450, inoculum: *two, roughness: *steps}
    16d: {tau_over_sigma: 5, steps: 900, inoculum: *two, roughness: *steps}
    17a: {tau_over_sigma: 2, steps: 0}
    17b: {tau_over_sigma: 2, steps: 800}
    17 later: {tau_over_sigma: 2, steps: 1600}
    17c: {tau_over_sigma: 2, steps: 0, roughness: *steps}
    17d: {tau_over_sigma: 2, steps: 800, roughness: *steps}
    18a: {tau_over_sigma: 1, steps: 300}
    18b: {tau_over_sigma: 1, steps: 500}
    19a: {tau_over_sigma: 0.25, steps: 200}
    19b: {tau_over_sigma: 1, concentration: 2.7, steps: 150}
    20a: {tau_over_sigma: 2, beta: 0.99, steps: 600}
    20b: {tau_over_sigma: 5, beta: 0.99, steps: 600, roughness: *steps}
    20c: {tau_over_sigma: 2, beta: 0.99, concentration: 1.8, steps: 600}
    20d: {tau_over_sigma: 0.25, beta: 0.99, concentration: 1.8, steps: 600}
    beta 0.99: {tau_over_sigma: 1, beta: 0.99, steps: 300}
    beta 0.95: {tau_over_sigma: 1, beta: 0.95, steps: 300}
    beta 0.9: {tau_over_sigma: 1, beta: 0.9, steps: 300}
    21a: &landing {tau_over_sigma: 2.5, beta: 0.99, steps: 75, inoculum: none, adhesion.cells: 80}
    21b: {<<: *landing, tau_over_sigma: 1, adhesion.cells: 10}
    few land: {<<: *landing, adhesion.cells: 10}
    22a: {tau_over_sigma: 2, boundary_layer: 1, steps: 25}
    22b: {tau_over_sigma: 2, boundary_layer: 3, steps: 75}
    23a: {<<: *landing, tau_over_sigma: 2, boundary_layer: 3, steps: 50, adhesion.cells: 60}
    23b: {<<: *landing, tau_over_sigma: 2, boundary_layer: 7, steps: 50, adhesion.cells: 60}
    24a: {tau_over_sigma: 2, eps: on, steps: 150}
    24b: {tau_over_sigma: 0.5, eps: on, steps: 150}
    24c: {tau_over_sigma: 0.25, eps: on, steps: 150}
    24b earlier: {tau_over_sigma: 0.5, eps: on, steps: 75}
    24b plain: {tau_over_sigma: 0.5, steps: 150}
    thin layer: {tau_over_sigma: 0.25, boundary_layer: 3, steps: 200}
    thick layer: {tau_over_sigma: 0.25, boundary_layer: 8, steps: 200}
    low uptake: {tau_over_sigma: 0.25, uptake: 0.004, steps: 25}
    high uptake: {tau_over_sigma: 0.25, uptake: 0.08, steps: 200}
    low nutrient: {tau_over_sigma: 0.25, concentration: 1, steps: 200}
    rich at high shear: {tau_over_sigma: 3.5, concentration: 2.7, steps: 450}
    poor at high shear: {tau_over_sigma: 3.5, steps: 450}
    rich at middle shear: {tau_over_sigma: 2, concentration: 2.7, steps: 300}
    poor at middle shear: {tau_over_sigma: 2, steps: 300}
    four neighbours: {tau_over_sigma: 1, steps: 300, connectivity: 4}
    other weights:
      tau_over_sigma: 1
      steps: 300
      erosion_weights: {east: 4, northeast: 3, southeast: 3, north: 3, south: 3}
    13b in 2D: {tau_over_sigma: 0.5, concentration: 2.25, steps: 70}
  reading: [timed, calibrated, literal]
