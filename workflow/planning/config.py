"""The typed config. config/README.md explains the keys."""

from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import yaml
from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
)

from trom._support.settings import Section, first_problem
from trom.errors import OptionError
from trom.models.boxes import FITZHUGH_NAGUMO_BOX, HEAT_BOXES
from workflow.planning.names import SurrogateName


def _name_in(family: str) -> AfterValidator:
    def check(text: str) -> str:
        if not SurrogateName.parse(text, 0.5).family.startswith(family):
            raise ValueError(f"this study needs a {family} surrogate, not {text!r}")
        return text

    return AfterValidator(check)


def _point_in(family: str) -> AfterValidator:
    def check(point: list[float]) -> list[float]:
        (FITZHUGH_NAGUMO_BOX if family == "fhn" else HEAT_BOXES[int(family[-1])]).check_one(point)
        return point

    return AfterValidator(check)


def _differ_by_method(texts: list[str]) -> list[str]:
    names = [SurrogateName.parse(text, 0.5) for text in texts]
    if len({name._replace(method="") for name in names}) > 1 or len(set(names)) < len(names):
        raise ValueError("Table 11 has one row for each method, so these surrogates may differ in that alone")
    return texts


Tolerance = Annotated[float, Field(gt=0, lt=1)]
Nodes = Annotated[int, Field(ge=2)]
Cells = Annotated[int, Field(ge=16, le=512, multiple_of=16)]
HeatNames = Annotated[list[Annotated[str, _name_in("heat")]], Field(min_length=1)]
OneInclusionNames = Annotated[list[Annotated[str, _name_in("heat1")]], Field(min_length=1)]
Sizes = Annotated[list[Annotated[int, Field(ge=2)]], Field(min_length=2)]
FhnName = Annotated[str, _name_in("fhn")]
FhnNames = Annotated[list[FhnName], Field(min_length=1)]
FhnPoint = Annotated[list[float], _point_in("fhn")]


class Study(Section):
    """`module` names the file in workflow/studies that has a function called like the study."""

    module: ClassVar[str]
    families: ClassVar[tuple[str, ...]] = ("heat",)  # the models that it calls
    other_code: ClassVar[tuple[str, ...]] = ()
    timed: ClassVar[bool] = False
    repeats: PositiveInt | None = None

    def surrogate_names(self) -> list[str]:
        values = [item for value in dict(self).values() for item in (value if isinstance(value, list) else [value])]
        return [value for value in values if isinstance(value, str)]


class Consistency(Study):
    module = "informed_prior"
    surrogates: HeatNames
    lam: NonNegativeFloat
    starts: PositiveInt


class InformedPrior(Study):
    module = "informed_prior"
    clean: HeatNames
    noisy: HeatNames
    noise: PositiveFloat
    lam: NonNegativeFloat
    starts: PositiveInt
    noise_draws: PositiveInt


class RandomTruths(Study):
    module = "random_truths"
    clean: HeatNames
    noisy: HeatNames
    noise: PositiveFloat
    truths: PositiveInt
    searched_repeats: PositiveInt


class Sweep(Study):
    module = "sweeps"
    surrogates: HeatNames
    levels: list[NonNegativeFloat] = Field(min_length=1)
    truths: PositiveInt


class LambdaSweep(Study):
    module = "sweeps"
    surrogates: HeatNames
    noise: PositiveFloat


class ModelComparison(Study):
    module, timed = "timing", True
    surrogates: Annotated[OneInclusionNames, AfterValidator(_differ_by_method)]
    lam: NonNegativeFloat
    runs: PositiveInt


class Integration(Study):
    module, timed = "timing", True
    by_dimension: HeatNames
    by_tolerance: HeatNames
    lam: NonNegativeFloat
    executions: PositiveInt


class LemmaBound(Study):
    module = "lemma_bound"
    surrogates: HeatNames
    lam: NonNegativeFloat
    truths: PositiveInt


class PropositionBounds(Study):
    module = "propositions"
    surrogates: HeatNames
    points: PositiveInt


class StatedCosts(Study):
    module, timed, families, other_code = "costs", True, (), ("studies/rates.py",)
    ranks: Sizes
    dimensions: Sizes
    observations: Sizes


class TtSearch(Study):
    module, families = "tt_search", ("heat", "fhn")
    surrogates: Annotated[list[Annotated[str, _name_in("")]], Field(min_length=1)]
    noise: NonNegativeFloat
    lam: NonNegativeFloat
    truths: PositiveInt


class HeatPictures(Study):
    module = "pictures"
    cells: Cells
    times: list[Annotated[float, Field(ge=0, le=0.5)]] = Field(min_length=1)


class FhnProblem(Study):
    module, families = "pictures", ("fhn",)
    truth: FhnPoint
    noise: NonNegativeFloat
    pixels: Nodes


class FhnTrajectories(FhnProblem):
    other_code = ("studies/fitzhugh_nagumo.py",)
    surrogate: FhnName
    lam: NonNegativeFloat


class FhnStarts(Study):
    module, families = "fitzhugh_nagumo", ("fhn",)
    surrogates: FhnNames
    truth: FhnPoint
    noise: NonNegativeFloat
    lam: NonNegativeFloat
    starts: PositiveInt


class FhnRandomTruths(Study):
    module, families = "fitzhugh_nagumo", ("fhn",)
    surrogates: FhnNames
    reference: FhnPoint
    noise: NonNegativeFloat
    truths: PositiveInt
    largest_lam: float = Field(gt=1e-6)


class HeatPosterior(Study):
    module = "posteriors"
    surrogate: Annotated[str, _name_in("heat3")]
    apart: Annotated[list[float], _point_in("heat3")]
    hidden: Annotated[list[float], _point_in("heat3")]
    noise: PositiveFloat


class FhnPosterior(Study):
    module, families = "posteriors", ("fhn",)
    surrogate: FhnName
    truth: FhnPoint
    noise: PositiveFloat


class Studies(Section):
    consistency: Consistency
    informed_prior: InformedPrior
    fhn_starts: FhnStarts
    random_truths: RandomTruths
    fhn_random_truths: FhnRandomTruths
    model_comparison: ModelComparison
    integration: Integration
    noise_sweep: Sweep
    dimension_sweep: Sweep
    lambda_sweep: LambdaSweep
    lemma_bound: LemmaBound
    propositions: PropositionBounds
    costs: StatedCosts
    search_trials: TtSearch
    fhn_trajectories: FhnTrajectories
    fhn_problem: FhnProblem
    heat_pictures: HeatPictures
    heat_posterior: HeatPosterior
    fhn_posterior: FhnPosterior


class OfflineRows(Section):
    """Every combination of these. Without `inclusions` the model is FitzHugh-Nagumo."""

    inclusions: int | None = Field(None, ge=1, le=3)
    cells: list[Cells] = Field([64], min_length=1)
    nodes: list[Nodes] = Field(min_length=1)
    methods: list[Literal["svd", "cross"]] = Field(["svd"], min_length=1)
    tols: list[Tolerance] = Field(default_factory=list)

    def names(self, default_tol: float) -> list[SurrogateName]:
        problems = [f"heat{self.inclusions}-h{cells}" for cells in self.cells] if self.inclusions else ["fhn"]
        return list(map(SurrogateName._make, product(problems, self.nodes, self.methods, self.tols or [default_tol])))


class HeatRows(OfflineRows):
    inclusions: int = Field(ge=1, le=3)


class Offline(Section):
    table01: list[HeatRows] = Field(min_length=1)
    table02: list[HeatRows] = Field(min_length=1)
    table03: list[HeatRows] = Field(min_length=1)
    table04: list[OfflineRows] = Field(min_length=1)


class References(Section):
    heat1: Annotated[list[float], _point_in("heat1")]
    heat2: Annotated[list[float], _point_in("heat2")]
    heat3: Annotated[list[float], _point_in("heat3")]


class Chunks(Section):
    solves: PositiveInt
    megabytes: PositiveFloat
    keep_megabytes: NonNegativeFloat


class Convergence(Section):
    cells: Cells
    truths: PositiveInt
    lam: NonNegativeFloat
    reference: Annotated[list[float], _point_in("heat1")]
    nodes: list[Nodes] = Field(min_length=2)
    tols: list[Tolerance] = Field(min_length=2)
    tight_tol: Tolerance
    coupled_up_to: Nodes


class Peers(Section):
    cells: Cells
    nodes: Nodes
    budgets: list[Annotated[int, Field(ge=200)]]
    seeds: PositiveInt
    ttpy_tols: list[Tolerance] = Field(min_length=1)
    teneva_sweeps: PositiveInt


class Config(Section):
    scale: str
    problem: Path | None = None
    problem_jobs: PositiveInt = 12
    seed: NonNegativeInt
    repeats: PositiveInt
    tol: Tolerance
    order: int = Field(ge=1, le=100)
    test_points: PositiveInt
    skip: list[Annotated[str, _name_in("")]]
    chunks: Chunks
    offline: Offline
    references: References
    studies: Studies
    convergence: Convergence
    peers: Peers

    def name(self, text: str) -> SurrogateName:
        return SurrogateName.parse(text, self.tol)


def load_config(folder: Path, overrides: dict[str, Any]) -> Config:
    """config.yaml, under the file named by `scale`, under the command line's values."""
    scale = str(overrides.get("scale", "paper"))
    scales = {file.stem.replace("config", "paper"): file.stem for file in sorted(folder.glob("*.yaml"))}
    if scale not in scales or scale in ("reference", "problems"):
        raise OptionError(f"config scale: {scale!r} is not one of {', '.join(scales)}")
    content: dict[str, Any] = {}
    for name in ("config", scales[scale]):
        try:
            content = _merged(content, yaml.safe_load((folder / f"{name}.yaml").read_bytes()) or {})
        except yaml.YAMLError as error:
            raise OptionError(f"config/{name}.yaml is not YAML: {' '.join(str(error).split())}") from None
    try:
        return Config.model_validate(_merged(content, overrides))
    except ValidationError as error:
        place, cause = first_problem(error)
        raise OptionError(f"config {'.'.join(map(str, place))}: {cause}") from None


def _merged(base: Any, overlay: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overlay, dict)):
        return overlay
    return base | {key: _merged(base.get(key), value) for key, value in overlay.items()}
