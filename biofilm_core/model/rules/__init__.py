"""What happens to cells in a step: a file a rule, and here their order."""

from biofilm_core.model.rules import own
from biofilm_core.model.rules.adhesion import adhesion
from biofilm_core.model.rules.biocide import biocide
from biofilm_core.model.rules.detachment import detachment
from biofilm_core.model.rules.differentiation import differentiation
from biofilm_core.model.rules.displacement import with_displacement
from biofilm_core.model.rules.division import division
from biofilm_core.model.rules.erosion import erosion
from biofilm_core.model.rules.growth import growth
from biofilm_core.model.rules.lysis import lysis
from biofilm_core.model.rules.sloughing import sloughing
from biofilm_core.model.step import Rule
from biofilm_core.spec.model import Model


def rules_of(model: Model) -> list[Rule]:
    """A step, in order. A rule that the model leaves off is None. The nutrient is solved last."""
    changes = [differentiation(model), *own.changes_of_state(model)]
    if model.reading.rates:
        grow = [*changes, own.division(model) or growth(model), lysis(model)]
        wear = detachment(model)
    else:
        grow = [*changes, own.division(model) or division(model)]
        wear = own.erosion(model) or erosion(model)
    detach = with_displacement(model, wear, sloughing(model))
    rules = [*detach, *grow] if model.reading.order == "erode_first" else [*grow, *detach]
    return [rule for rule in (*rules, adhesion(model), biocide(model)) if rule]
