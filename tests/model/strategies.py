"""Small random models that use every key."""

from hypothesis import strategies as st

from biofilm_core.spec.model import Model

pick = st.sampled_from


@st.composite
def models(draw, readings=({},)):
    three = draw(st.booleans())
    periodic_x = draw(st.booleans())
    roughness = draw(pick(["flat", *({"height": h, "length": 2, "spacing": 3} for h in (1, 3))]))
    others = [
        {"shape": "sawtooth", "wavelength": 5, "height": 4},
        {"ra": 1, "correlation_length": 2},
    ]
    roughness = draw(pick([roughness, roughness, *others]))
    length = draw(pick([15, 30, 35] if three else [15, 30, 65, 130]))
    width = draw(pick([3, 4, 7, 26]))
    colony = {
        "x": draw(pick([0, length // 2, length - 6])),
        "length": 6,
        "y": draw(pick([0, width - 3])),
        "width": 3,
        "height": draw(st.integers(1, 5)),
        "follow_surface": draw(st.booleans()) or roughness in others,
    }
    return Model.from_keys(
        dimensions=3 if three else 2,
        steps=4 if three else 8,
        tau_over_sigma=draw(pick([0, 0.3, 1, 3])),
        concentration=draw(pick([0.6, 1.5, 4])),
        beta=draw(pick([1, 0.99, 0.6])),
        uptake=draw(pick([0.002, 0.04, 0.2])),
        boundary_layer=draw(pick([0, 1, 1.5, 2.3, 5])),
        decay_threshold=draw(pick([0, 0, 0.1])),
        connectivity=draw(pick([4, 8])),
        domain={
            "length": length,
            "width": width,
            "periodic_x": periodic_x,
            "periodic_y": draw(st.booleans()),
        },
        roughness=roughness,
        inoculum=draw(pick([[colony], [colony], [colony, colony | {"x": 4}], []])),
        eps=draw(pick(["off", "on", {"rate": 0.9, "alpha": 0.3, "alpha_inactive": 0}])),
        adhesion=draw(pick(["off", "off", {"cells": 3}, {"cells": 40}])),
        erosion_weights=draw(pick([{}, {"north": 4, "southwest": 0, "side_west": 3}])),
        reading={
            "uptake_scale": draw(pick([1, 14])),
            "division_scale": draw(pick([1, 0.5])),
            "uptake_region": draw(pick(["cells", "layer"])),
            "erosion_update": draw(pick(["cascade", "simultaneous"])),
            "floor_support": draw(pick([True, False, 0.5])),
            "order": draw(pick(["erode_first", "divide_first"])),
            "shove_distance": draw(pick(["steps", "euclidean"])),
        }
        | draw(pick(readings)),
    )
