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
    ValidationInfo,
    field_validator,
)

from trom._support.settings import Section, first_problem
from trom.core.box import Box
from trom.errors import OptionError
from trom.models.boxes import FITZHUGH_NAGUMO_BOX, HEAT_BOXES
from workflow.planning.names import Bounds, SurrogateName, box_of

# A name is checked before the config's own default tolerance is known, and any valid one will do.
_ANY_TOL = 0.5


def _name_in(family: str) -> AfterValidator:
    """Accepts the name of a surrogate whose family starts with this text."""

    def check(text: str) -> str:
        name = SurrogateName.parse(text, _ANY_TOL)
        if not name.family.startswith(family):
            raise ValueError(f"this study needs a {family} surrogate, not {text!r}")
        return text

    return AfterValidator(check)


def _point_in(box: Box) -> AfterValidator:
    def check(point: list[float]) -> list[float]:
        box.check_one(point)
        return point

    return AfterValidator(check)


def _differ_by_method(texts: list[str]) -> list[str]:
    names = [SurrogateName.parse(text, _ANY_TOL) for text in texts]
    other_settings = {(name.problem, name.nodes, name.tol) for name in names}
    has_duplicates = len(set(names)) < len(names)
    if len(other_settings) > 1 or has_duplicates:
        raise ValueError(
            "Table 11 has one row for each method, so these surrogates may differ in that alone"
        )
    return texts


Tolerance = Annotated[float, Field(gt=0, lt=1)]
Nodes = Annotated[int, Field(ge=2)]
Cells = Annotated[int, Field(ge=16, le=512, multiple_of=16)]
HeatNames = Annotated[list[Annotated[str, _name_in("heat")]], Field(min_length=1)]
OneInclusionNames = Annotated[list[Annotated[str, _name_in("heat1")]], Field(min_length=1)]
Sizes = Annotated[list[Annotated[int, Field(ge=2)]], Field(min_length=2)]
FhnName = Annotated[str, _name_in("fhn")]
FhnNames = Annotated[list[FhnName], Field(min_length=1)]
FhnPoint = Annotated[list[float], _point_in(FITZHUGH_NAGUMO_BOX)]
OneInclusion = Annotated[list[float], _point_in(HEAT_BOXES[1])]
ThreeInclusions = Annotated[list[float], _point_in(HEAT_BOXES[3])]


class Study(Section):
    """The settings of one study. Its class attributes tell the rules how to run it.

    module: the file in workflow/studies that has a function called like the study.
    models: those that the study calls, so that an edit to another one does not rerun it.
    timed: whether it measures times that other jobs would disturb.
    tabulates: whether it multiplies its trains out, which doubles the memory.
    """

    module: ClassVar[str]
    models: ClassVar[tuple[str, ...]] = ("heat",)
    timed: ClassVar[bool] = False
    tabulates: ClassVar[bool] = False
    repeats: PositiveInt | None = None

    def surrogate_names(self) -> list[str]:
        """Every text among a study's settings is the name of a surrogate."""
        names = []
        for setting in dict(self).values():
            values = setting if isinstance(setting, list) else [setting]
            names += [value for value in values if isinstance(value, str)]
        return names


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
    """Its solvers take turns for minutes, so other jobs slow them all alike and may run."""

    module = "timing"
    surrogates: Annotated[OneInclusionNames, AfterValidator(_differ_by_method)]
    lam: NonNegativeFloat
    runs: PositiveInt


class Integration(Study):
    module = "timing"
    timed = True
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
    module = "costs"
    models = ()
    timed = True
    ranks: Sizes
    dimensions: Sizes
    observations: Sizes


class TtSearch(Study):
    module = "tt_search"
    models = ("heat", "fhn")
    surrogates: Annotated[list[Annotated[str, _name_in("")]], Field(min_length=1)]
    noise: NonNegativeFloat
    lam: NonNegativeFloat
    truths: PositiveInt


class HeatPictures(Study):
    module = "pictures"
    cells: Cells
    times: list[Annotated[float, Field(ge=0, le=0.5)]] = Field(min_length=1)


class FhnProblem(Study):
    module = "pictures"
    models = ("fhn",)
    truth: FhnPoint
    noise: NonNegativeFloat
    pixels: Nodes


class FhnTrajectories(FhnProblem):
    surrogate: FhnName
    lam: NonNegativeFloat


class FhnStarts(Study):
    module = "fitzhugh_nagumo"
    models = ("fhn",)
    tabulates = True
    surrogates: FhnNames
    truth: FhnPoint
    noise: NonNegativeFloat
    lam: NonNegativeFloat
    starts: PositiveInt


class FhnRandomTruths(Study):
    module = "fitzhugh_nagumo"
    models = ("fhn",)
    tabulates = True
    surrogates: FhnNames
    reference: FhnPoint
    noise: NonNegativeFloat
    truths: PositiveInt
    largest_lam: float = Field(gt=1e-6)


class FhnRefinement(FhnRandomTruths):
    """It has no key of its own, as it refines the fits of `fhn_random_truths`."""

    module = "refinement"


class HeatPosterior(Study):
    module = "posteriors"
    surrogate: Annotated[str, _name_in("heat3")]
    apart: ThreeInclusions
    hidden: ThreeInclusions
    noise: PositiveFloat


class FhnPosterior(Study):
    module = "posteriors"
    models = ("fhn",)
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


def study_class(name: str) -> type[Study]:
    return FhnRefinement if name == "fhn_refinement" else Studies.__annotations__[name]


class OfflineRows(Section):
    """Every combination of these. Without `inclusions` the model is FitzHugh-Nagumo."""

    inclusions: int | None = Field(None, ge=1, le=3)
    cells: list[Cells] = Field([64], min_length=1)
    nodes: list[Nodes] = Field(min_length=1)
    methods: list[Literal["svd", "cross"]] = Field(["svd"], min_length=1)
    tols: list[Tolerance] = Field(default_factory=list)

    def names(self, default_tol: float) -> list[SurrogateName]:
        problems = ["fhn"]
        if self.inclusions:
            problems = [f"heat{self.inclusions}-h{cells}" for cells in self.cells]
        combinations = product(problems, self.nodes, self.methods, self.tols or [default_tol])
        return [SurrogateName(*combination) for combination in combinations]


class HeatRows(OfflineRows):
    inclusions: int = Field(ge=1, le=3)


class Offline(Section):
    table01: list[HeatRows] = Field(min_length=1)
    table02: list[HeatRows] = Field(min_length=1)
    table03: list[HeatRows] = Field(min_length=1)
    table04: list[OfflineRows] = Field(min_length=1)


class References(Section):
    heat1: OneInclusion
    heat2: list[float]
    heat3: list[float]


def _valid_boxes(boxes: dict[str, Bounds]) -> dict[str, Bounds]:
    for family, bounds in boxes.items():
        for name, (lower, upper) in box_of(family, bounds).bounds().items():
            if not 0 <= lower < upper:
                raise ValueError(f"{name} of {family} needs 0 <= lower < upper")
    return boxes


# One inclusion has no entry, as Figure 5 and the pictures take its box as printed.
Boxes = Annotated[dict[Literal["heat2", "heat3"], Bounds], AfterValidator(_valid_boxes)]


class Chunks(Section):
    solves: PositiveInt
    megabytes: PositiveFloat
    keep_megabytes: NonNegativeFloat


class Convergence(Section):
    cells: Cells
    truths: PositiveInt
    lam: NonNegativeFloat
    reference: OneInclusion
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
    round_cross: bool
    skip: list[Annotated[str, _name_in("")]]
    chunks: Chunks
    offline: Offline
    boxes: Boxes
    references: References
    studies: Studies
    convergence: Convergence
    peers: Peers

    @field_validator("references")
    @classmethod
    def _inside_the_boxes(cls, references: References, info: ValidationInfo) -> References:
        for family in ("heat2", "heat3"):
            bounds = info.data.get("boxes", {}).get(family, {})
            box_of(family, bounds).check_one(getattr(references, family), family)
        return references

    def name(self, text: str) -> SurrogateName:
        return SurrogateName.parse(text, self.tol)


def load_config(folder: Path, overrides: dict[str, Any]) -> Config:
    """Read config.yaml, lay the file named by `scale` over it, and the `overrides` over both."""
    scale = str(overrides.get("scale", "paper"))
    files = {file.stem.replace("config", "paper"): file for file in sorted(folder.glob("*.yaml"))}
    # A scale names its folder in results/, where these two names are taken.
    if scale not in files or scale in ("reference", "problems"):
        raise OptionError(f"config scale: {scale!r} is not one of {', '.join(files)}")
    content = _merged(_read_yaml(folder / "config.yaml"), _read_yaml(files[scale]))
    try:
        return Config.model_validate(_merged(content, overrides))
    except ValidationError as error:
        keys, cause = first_problem(error)
        place = ".".join(str(key) for key in keys)
        raise OptionError(f"config {place}: {cause}") from None


def _read_yaml(file: Path) -> Any:
    try:
        return yaml.safe_load(file.read_bytes()) or {}
    except yaml.YAMLError as error:
        one_line = " ".join(str(error).split())
        raise OptionError(f"config/{file.name} is not YAML: {one_line}") from None


def _merged(base: Any, overlay: Any) -> Any:
    """Mappings merge key by key. Anything else in the overlay replaces what the base has."""
    if not (isinstance(base, dict) and isinstance(overlay, dict)):
        return overlay
    merged = dict(base)
    for key, value in overlay.items():
        merged[key] = _merged(base.get(key), value)
    return merged
