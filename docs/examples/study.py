"""
A study from Python
===================

``run_study`` takes the keys of a :doc:`study file </docs/studies>`. It writes the tables and the
report to ``results/shear/``, and returns each run's measures over the study's axes.
"""

import matplotlib.pyplot as plt

import biofilm_core as bio

keys = {
    "name": "shear",
    "replicates": 3,
    "model": {"steps": 150, "beta": 0.99},
    "sweep": {"tau_over_sigma": [0.5, 1, 2, 4], "concentration": [1.2, 1.8]},
    "figures": {"measures": [], "formats": "png"},
}
study = bio.run_study(keys, cores=1)
print(study.regime.sel(replicate=0).to_pandas())

# %%
figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
study.biomass.mean("replicate").plot.line(x="tau_over_sigma", marker="o", ax=ax)
