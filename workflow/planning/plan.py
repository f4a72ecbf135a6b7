"""Which files a config calls for."""

from pathlib import Path

from workflow.planning.config import Config, FhnRefinement, Offline, Study
from workflow.planning.names import Bounds, SurrogateName, cells_of, dim_of, family_of
from workflow.planning.resources import snapshots_mb, surrogate_mb


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.out = f"results/{config.scale}"
        self.studies: dict[str, Study] = dict(config.studies)
        self.studies["fhn_refinement"] = FhnRefinement(**dict(config.studies.fhn_random_truths))
        self._used_by_studies: set[SurrogateName] = set()
        for study in self.studies:
            self._used_by_studies.update(self.surrogates_of(study))

    def chunks(self, problem: str, nodes: int) -> list[str]:
        """The files of a grid's snapshots, in order.

        Those of a large grid lie in scratch/, and are deleted once they are used.
        """
        total = nodes ** dim_of(problem)
        kind = "scratch" if self._is_large(problem, nodes) else "snapshots"
        folder = f"{self.out}/{kind}/{problem}-n{nodes}"
        size = self._chunk_size(problem)
        return [
            f"{folder}/{start}-{min(start + size, total)}.npy" for start in range(0, total, size)
        ]

    def _is_large(self, problem: str, nodes: int) -> bool:
        return snapshots_mb(problem, nodes ** dim_of(problem)) > self.config.chunks.keep_megabytes

    def _chunk_size(self, problem: str) -> int:
        """The most points whose snapshots keep to the config's limits on size and on work."""
        limits = self.config.chunks
        size = limits.megabytes / snapshots_mb(problem, 1)
        cells = cells_of(problem)
        if cells:
            size = min(size, limits.solves * (64 / cells) ** 3)
        return max(1, int(size))

    def chunk_logs(self, problem: str, nodes: int) -> list[str]:
        paths = [Path(chunk).relative_to(self.out) for chunk in self.chunks(problem, nodes)]
        return [f"{self.out}/logs/{path.with_suffix('.log')}" for path in paths]

    def bounds(self, problem: str) -> Bounds:
        """Those that the config gives in place of the printed ones."""
        boxes: dict[str, Bounds] = self.config.model_dump(include={"boxes"})["boxes"]
        return boxes.get(family_of(problem), {})

    def surrogate_file(self, name: SurrogateName) -> str:
        return f"{self.out}/surrogates/{name}.npz"

    def spectrum(self, name: SurrogateName) -> str | list[str]:
        """The factorisation that the tolerances of a large grid share, or no file."""
        rows = [row for table in Offline.model_fields for row in self.built_rows(table)]
        tols = {row.tol for row in rows if row._replace(tol=name.tol) == name}
        if len(tols) < 2 or name.tol not in tols or not self._is_large(name.problem, name.nodes):
            return []
        return f"{self.out}/spectra/{name._replace(tol=min(tols))}.npz"

    def row_file(self, name: SurrogateName) -> str:
        """The file with a surrogate's row of an offline table.

        A large surrogate that no study needs is only measured. Its path selects the rule that
        does not save it.
        """
        is_large = surrogate_mb(name) > self.config.chunks.keep_megabytes
        if name.method == "svd" and is_large and name not in self._used_by_studies:
            return f"{self.out}/offline/unsaved/{name}.csv"
        return f"{self.out}/offline/{name}.csv"

    def built_rows(self, table: str) -> list[SurrogateName]:
        return [name for name in self._rows(table) if not self._is_skipped(name)]

    def skipped_rows(self, table: str) -> list[SurrogateName]:
        return [name for name in self._rows(table) if self._is_skipped(name)]

    def _rows(self, table: str) -> list[SurrogateName]:
        """The surrogates of an offline table, each once."""
        names = []
        for rows in getattr(self.config.offline, table):
            names += rows.names(self.config.tol)
        return list(dict.fromkeys(names))

    def _is_skipped(self, name: SurrogateName) -> bool:
        return any(name == self.config.name(text) for text in self.config.skip)

    def surrogates_of(self, study: str) -> list[SurrogateName]:
        names = [self.config.name(text) for text in self.studies[study].surrogate_names()]
        return list(dict.fromkeys(names))

    def lab_settings(self, study: str) -> dict[str, object]:
        """What a study needs of the config beside its own settings. No other key reruns it."""
        settings = self.studies[study]
        on_heat = "heat" in settings.models
        return {
            "references": self.config.references.model_dump() if on_heat else {},
            "boxes": self.config.boxes if on_heat else {},
            "seed": self.config.seed,
            "tol": self.config.tol,
            "repeats": settings.repeats or self.config.repeats,
        }
