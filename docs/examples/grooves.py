"""
How much does a groove shelter?
===============================

``flow_field`` solves the Stokes flow over any array of tile codes. Its ``shear`` is a magnitude,
over that of a flat wall. An eddy fills the deeper grooves, so their floors are pulled upstream.
"""

import matplotlib.pyplot as plt
import numpy as np

import biofilm_core as bio

figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for depth in (4, 8, 16, 32):
    tiles = np.full((depth + 1, 1, 64), bio.SUBSTRATUM)  # [z, y, x]
    tiles[1:, :, 16:48] = bio.FLUID
    flow = bio.flow_field(tiles, periodic_x=True)
    ax.plot(flow.shear[0, 0, 16:48], label=f"{depth} tiles deep")
ax.set(xlabel="place on the groove's floor (tiles)", ylabel="shear over a flat wall's")
ax.legend()
