"""Rank surfaces for an objective, and run the leaders again on fresh seeds."""

from typing import Any

import numpy as np
import pandas as pd

from biofilm_core.analysis.ensemble import values_of
from biofilm_core.analysis.intervals import Estimate, combined_mean, difference
from biofilm_core.questions.base import Drawings, Place, Question, Results, by_setting
from biofilm_core.spec.questions import Ranking
from biofilm_core.spec.regimes import MISSING
from biofilm_core.spec.study import Study

MOST_PICTURES = 6
SCORE = ["score", "score_low", "score_high"]


class SurfaceRanking(Question):
    title, rounds = "Ranking", 1

    def __init__(self, study: Study, settings: Ranking) -> None:
        super().__init__(study)
        self.settings, self._keys = settings, [axis.key for axis in self.focus]
        self._sign = 1 if settings.goal == "minimise" else -1

    def _passes(self, runs: pd.DataFrame) -> pd.Series:
        passed = values_of(runs, self.settings.measure).notna()
        for name, bound in self.settings.at_least.items():
            passed &= values_of(runs, name) >= bound
        for name, bound in self.settings.at_most.items():
            passed &= values_of(runs, name) <= bound
        # A run that the size limit stopped early has a size that says nothing.
        return passed & ~runs["reached_size_limit"].fillna(False).astype(bool)

    def _judge(self, runs: pd.DataFrame) -> dict[str, Any]:
        """One candidate, from its runs under all conditions."""
        parts = [part[part["regime"] != MISSING] for _, part in by_setting(runs, self.others)]
        samples = [values_of(part, self.settings.measure).dropna().to_numpy() for part in parts]
        if self.settings.over_conditions == "mean":
            score = combined_mean(samples, [1 / len(samples)] * len(samples))
        else:  # Bounds that hold for all conditions at once also hold for the worst.
            each = [combined_mean([sample], [1], 1 - 0.05 / len(samples)) for sample in samples]
            score = Estimate(*(np.max if self._sign > 0 else np.min)(each, axis=0))
        passing = min(self._passes(part).mean() if len(part) else 0.0 for part in parts)
        return dict(zip(SCORE, score, strict=True)) | {
            "passing": passing,
            "qualifies": passing >= self.settings.reliability,
            "runs": sum(map(len, parts)),
        }

    def _ranked(self, runs: pd.DataFrame) -> pd.DataFrame:
        table = pd.DataFrame(
            setting | self._judge(part) | {"content": tuple(part["run_id"])}
            for setting, part in by_setting(runs, self.focus)
        )
        shortfall = np.where(table["qualifies"], 0, 1 - table["passing"])
        order = np.lexsort((self._sign * table["score"], shortfall))
        # A flat surface is the same one at every spacing.
        return table.iloc[order].drop_duplicates("content").drop(columns="content")

    def more_runs(self, runs: pd.DataFrame, number: int) -> dict[Place, int]:
        leaders = self._ranked(runs).head(self.settings.leaders)[self._keys].to_dict("records")
        return {
            self.place(
                condition | {str(key): v for key, v in leader.items()}
            ): self.settings.fresh_replicates
            for leader in leaders
            for condition, _ in by_setting(runs, self.others)
        }

    def tables(self, runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
        fresh = runs["replicate"] >= self.study.settings.replicates
        screened = self._ranked(runs[~fresh]).assign(stage="screened")
        screened["screening_score"] = screened["score"]
        table = screened
        if fresh.any():
            final = self._ranked(runs[fresh]).assign(stage="confirmed")
            final = final.merge(screened[[*self._keys, "screening_score"]], on=self._keys)
            scores = [Estimate(*row) for row in final[SCORE].to_numpy()]
            gaps = [difference(score, scores[0]) for score in scores]
            apart = [gap.low > 0 or gap.high < 0 for gap in gaps]
            final["tied_with_best"] = pd.array(~np.array(apart) & final["qualifies"], "boolean")
            table = pd.concat([final, screened]).drop_duplicates(self._keys)
        table = table.reset_index(drop=True)
        table.insert(0, "rank", table.index + 1)
        return {"ranking": table.assign(measure=self.settings.measure, goal=self.settings.goal)}

    def figures(self, results: Results) -> Drawings:
        from biofilm_core.figures.gallery import gallery
        from biofilm_core.figures.layout import describe
        from biofilm_core.figures.ranking import ranking_chart

        table, runs = results.table("ranking"), results.table("runs")
        yield "ranking", ranking_chart(self.focus, table, results.table("regimes"))
        runs = runs[
            (runs["replicate"] >= self.study.settings.replicates) & (runs["regime"] != MISSING)
        ]
        leaders = table[table["stage"] == "confirmed"].head(MOST_PICTURES)
        for rank, (leader, _) in enumerate(by_setting(leaders, self.focus), 1):
            own = runs[(runs[self._keys] == pd.Series(leader)).all(axis=1)]
            panels = []
            for condition, part in list(by_setting(own, self.others))[:MOST_PICTURES]:
                run = part.iloc[
                    np.argsort(values_of(part, self.settings.measure).to_numpy(), kind="stable")[
                        len(part) // 2
                    ]
                ]
                caption = f"{describe(self.others, condition)}  {run['regime'].replace('_', ' ')}"
                panels.append((caption.strip(), results.final_tiles(run["run_id"])))
            if panels:
                title = f"Rank {rank}: {describe(self.focus, leader)}. The runs of median score"
                yield f"ranking-{rank}", gallery(title, panels, across=1)

    def summary(self, results: Results) -> tuple[str, list[pd.DataFrame]]:
        table, settings = results.table("ranking"), self.settings
        bounds = [f"{name} ≥ {bound:g}" for name, bound in settings.at_least.items()]
        bounds += [f"{name} ≤ {bound:g}" for name, bound in settings.at_most.items()]
        text = (
            f"The objective is to {settings.goal} {settings.measure} ({settings.over_conditions} "
            "over the conditions), with 95% intervals (ranking.csv). A candidate qualifies if "
            f"{settings.reliability:.0%} of its runs under every condition have "
            f"{' and '.join(bounds) or 'a score'}. The confirmed leaders are judged on fresh seeds "
            "alone, so that the luck that made them leaders does not count."
        )
        if not table["qualifies"].iloc[0]:
            text += " No leader qualifies: the order shows only which come nearest."
        return text, [table.drop(columns=["measure", "goal"])]
