"""
A rule of your own
==================

Starved cells turn inactive. The rule is compiled into the step, and its arguments become keys.
:doc:`/docs/extending` has the rest.
"""

import biofilm_core as bio
from biofilm_core.extend import rule


@rule(allowed={"chance": (0, 1)})
def starvation(tile, threshold=0.05, chance=0.1):
    return bio.INACTIVE if tile.c < threshold and tile.draw < chance else tile.state


keys = {"steps": 150, "tau_over_sigma": 0.25, "rules": {"starvation": {"chance": 0.02}}}
run = bio.simulate(plugins=[starvation], **keys)
print(f"{bio.measure(run)['inactive_share']:.0%} of the cells are inactive")
bio.show(run)
