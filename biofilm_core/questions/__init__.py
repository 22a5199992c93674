"""What a study asks beyond its grid: where further runs go, and the tables that answer it."""

import pkgutil

from biofilm_core.questions.base import Question
from biofilm_core.study.question_table import ROWS
from biofilm_core.study.study import Study

TABLES = tuple(name for row in ROWS.values() for name in row.tables)


def question_of(study: Study) -> Question:
    """Imported on demand: a plain grid needs none of SciPy."""
    for key in study.settings.asked:
        if answer := ROWS[key].answer:
            return pkgutil.resolve_name(f"{__name__}.{answer}")(study, getattr(study.settings, key))
    return Question(study)
