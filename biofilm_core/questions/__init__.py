"""What a study asks beyond its grid: where further runs go, and the tables that answer it."""

from biofilm_core.questions.base import Question
from biofilm_core.study.study import Study

TABLES = ("boundaries", "critical", "survival_curves", "sensitivity", "ranking")


def question_of(study: Study) -> Question:
    """Imported on demand: a plain grid needs none of SciPy."""
    if refine := study.settings.refine:
        from biofilm_core.questions.refine import Refinement

        return Refinement(study, refine)
    if critical := study.settings.critical:
        from biofilm_core.questions.critical import CriticalValues

        return CriticalValues(study, critical)
    if sensitivity := study.settings.sensitivity:
        from biofilm_core.questions.sensitivity import SobolIndices

        return SobolIndices(study, sensitivity)
    if ranking := study.settings.ranking:
        from biofilm_core.questions.ranking import SurfaceRanking

        return SurfaceRanking(study, ranking)
    return Question(study)
