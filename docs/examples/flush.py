"""
Grow a film, then flush it
==========================

``simulate`` gives one run as an xarray Dataset, and ``start`` goes on from it under new keys.
"""

import matplotlib.pyplot as plt

import biofilm_core as bio

grown = bio.simulate(seed=1, steps=200, tau_over_sigma=1, concentration=1.5, beta=0.99)
flushed = bio.simulate(start=grown, steps=230, tau_over_sigma=3)

figure, (before, after) = plt.subplots(2, figsize=(7, 4), layout="constrained")
bio.show(grown, ax=before)
bio.show(flushed, ax=after)

# %%
# The second run holds the whole history, from step 0.
figure, ax = plt.subplots(figsize=(7, 3), layout="constrained")
flushed.cells.plot(ax=ax)
ax.axvline(200, color="grey", linestyle=":")
