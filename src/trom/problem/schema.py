"""The keys of a problem file. docs/own-model.md explains them."""

import math
import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from trom._support.settings import Section
from trom._support.text import parse_number

MAX_ROWS = 1_000_000

_TIME_UNITS = {
    "ms": 1e-3,
    "s sec second seconds": 1,
    "m min minute minutes": 60,
    "h hour hours": 3600,
    "d day days": 86400,
}
_SECONDS = {name: size for names, size in _TIME_UNITS.items() for name in names.split()}
_MEGABYTES = {"m": 1, "mb": 1, "mib": 1.048576, "g": 1e3, "gb": 1e3, "gib": 1073.741824, "t": 1e6, "tb": 1e6}
_READING = {"decimal", "sheet", "rename", "time_unit", "time_zero"}


def _number(text: Any) -> Any:
    if not isinstance(text, str):
        return text
    point, comma = parse_number(text), parse_number(text, ",")
    if point is not None and comma is not None and "," in text:
        raise ValueError(f"{text!r} could be {point:g} or {comma:g}; write it without a comma")
    if not math.isfinite(value := math.nan if point is comma is None else comma if point is None else point):  # type: ignore[arg-type]
        raise ValueError(f"{text!r} is not a number")
    return value


def _count(text: Any) -> Any:
    """In a whole number, a comma can only group the thousands."""
    if not isinstance(text, str):
        return text
    return int(text) if text.isdecimal() else parse_number(text.replace("_", "")) or text


def _amount(units: dict[str, float], example: str) -> BeforeValidator:
    """A number with one of these units, or with none."""

    def convert(text: Any) -> Any:
        if not isinstance(text, str):
            return text
        if "s" in units and (clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text)):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        number, unit = re.fullmatch(r"(.*?)\s*([a-z]*)", text.strip().lower(), re.DOTALL).groups()  # type: ignore[union-attr]
        if not number or (unit and unit not in units):
            raise ValueError(f"{text!r} is not an amount such as {example}")
        return _number(number) * units.get(unit, 1)

    return BeforeValidator(convert)


def _lower(text: Any) -> Any:
    return text.strip().lower() if isinstance(text, str) else text


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_count)]
Seconds = Annotated[float, _amount(_SECONDS, "30 s, 5 min or 2 h"), Field(gt=0)]
Megabytes = Annotated[float, _amount(_MEGABYTES, "500 MB or 4 GB"), Field(gt=0)]
Names = Annotated[list[str], BeforeValidator(_listed)]


class ModelSection(Section):
    python: str | None = None
    vectorized: bool = False
    command: list[str] | None = None
    umbridge: str | None = None
    name: str = "forward"
    config: dict[str, Any] = Field(default_factory=dict)
    inputs: str | None = None
    outputs: str | None = None
    files: Names = Field(default_factory=list)
    private: bool = False
    recheck: bool = True
    timeout: Seconds | None = None
    time: Seconds | None = None
    memory: Megabytes | None = None
    threads: Count | None = Field(default=None, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _one_kind(cls, content: Any) -> Any:
        content = {"python": content} if isinstance(content, str) else content
        if isinstance(content, dict):
            if isinstance(content.get("command"), str):
                raise ValueError('command must be a list of arguments, as no shell runs it: [./solver, "{k}"]')
            kinds, tables = {"python", "command", "umbridge", "inputs"} & set(content), {"inputs", "outputs"}
            if set(content) <= set(cls.model_fields) and len(kinds) != 1:
                raise ValueError("give exactly one of python, command, umbridge, and inputs with outputs")
            if tables & set(content) and set(content) != tables:
                raise ValueError("inputs and outputs name tables of finished runs; give both, and no other key")
        return content


class Parameter(Section):
    bounds: tuple[Number, Number]
    scale: Annotated[Literal["linear", "log"], BeforeValidator(_lower)] = "linear"
    nodes: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, content: Any) -> Any:
        if isinstance(content, str):
            return {"bounds": [content, content]}
        if isinstance(content, list) and len(content) in (2, 3) and (len(content) == 2 or str(content[2]).isalpha()):
            return {"bounds": content[:2], "scale": [*content[2:], "linear"][0]}
        if not isinstance(content, dict):
            raise ValueError("give [lower, upper], [lower, upper, log] or one fixed value, with a point in decimals")
        return content


class Range(Section):
    start: Number
    stop: Number
    count: Count = Field(ge=1, le=MAX_ROWS)


class Observations(Section):
    index: str
    at: list[str] | Range
    columns: Names = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _check_range(cls, content: Any) -> Any:
        if (
            isinstance(content, dict)
            and isinstance(at := content.get("at"), dict)
            and set(at) != set(Range.model_fields)
        ):
            raise ValueError("at must be a list, or {start, stop, count}")
        return content

    @model_validator(mode="after")
    def _distinct(self) -> "Observations":
        if len({self.index, *self.columns}) <= len(self.columns):
            raise ValueError("the index and the columns need distinct names")
        if not self.labels():
            raise ValueError("at is empty; list the times or labels of the rows")
        return self

    def labels(self) -> list[Any]:
        """Numbers if all are, or else text."""
        if isinstance(self.at, Range):
            return np.linspace(self.at.start, self.at.stop, self.at.count).tolist()
        if all(parse_number(label) is not None or parse_number(label, ",") is not None for label in self.at):
            return [_number(label) for label in self.at]
        if sum(parse_number(label) is not None for label in self.at) > len(self.at) / 2:
            raise ValueError(f"at mixes numbers with {next(text for text in self.at if parse_number(text) is None)!r}")
        return list(self.at)


class SurrogateSection(Section):
    nodes: Count | None = None
    tol: Number | None = Field(default=None, ge=0, lt=1)
    method: Annotated[Literal["auto", "svd", "cross"], BeforeValidator(_lower)] = "auto"
    order: Count | None = Field(default=None, ge=1)
    seed: Count = Field(default=0, ge=0)
    max_calls: Count | None = Field(default=None, ge=1)
    failures: Annotated[Literal["stop", "skip"], BeforeValidator(_lower)] = "stop"


class PosteriorSection(Section):
    draws: Count = Field(default=4000, ge=8)
    chains: Count = Field(default=4, ge=1)
    seed: Count = Field(default=0, ge=0)
    priors: dict[str, tuple[Annotated[Literal["normal", "lognormal"], BeforeValidator(_lower)], Number, Number]] = (
        Field(default_factory=dict)
    )


def _switched(value: Any) -> Any:
    """`true` for a section with all its defaults."""
    return (
        {"true": {}, "yes": {}, "false": None, "no": None}.get(value.lower(), value)
        if isinstance(value, str)
        else value
    )


class FitSection(Section):
    data: Names = Field(default_factory=list)
    noise: Number | None = Field(default=None, ge=0)
    sigma: Number | None = Field(default=None, gt=0)
    refine: bool = False
    box: dict[str, Number | tuple[Number, Number]] | None = None
    starts: Count | None = Field(default=None, ge=1)
    max_iter: Count | None = Field(default=None, ge=1)
    max_calls: Count | None = Field(default=None, ge=1)
    loss: Annotated[Literal["linear", "soft_l1", "huber", "cauchy", "arctan"], BeforeValidator(_lower)] | None = None
    noise_by: Annotated[Literal["columns"], BeforeValidator(_lower)] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    rename: dict[str, str | None] | None = None
    time_unit: str | None = None
    time_zero: str | None = None
    posterior: Annotated[PosteriorSection | None, BeforeValidator(_switched)] = None

    def reading(self) -> dict[str, Any]:
        """The keywords of `read_data` that are set."""
        return self.model_dump(include=_READING, exclude_none=True)

    def fitting(self) -> dict[str, Any]:
        """The keywords of `invert` that are set."""
        return self.model_dump(exclude={"data", "refine", "posterior", *_READING}, exclude_none=True)

    def sampling(self) -> dict[str, Any]:
        """The keywords of `sample`."""
        shared = self.model_dump(
            exclude={"data", "refine", "posterior", "starts", "max_iter", *_READING}, exclude_none=True
        )
        return shared | (self.posterior or PosteriorSection()).model_dump()


class ProblemFile(Section):
    title: str = ""
    model: ModelSection
    parameters: dict[str, Parameter] = Field(min_length=1)
    observations: Observations | None = None
    surrogate: SurrogateSection = SurrogateSection()
    fit: FitSection = FitSection()
