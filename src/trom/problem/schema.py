"""The keys of a problem file. docs/own-model.md explains them."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_validator

from trom._support.settings import Section
from trom._support.sizes import LEAST_DRAWS, MOST_CHAINS, MOST_DRAWS, MOST_ITERATIONS, MOST_STARTS
from trom._support.text import parse_number
from trom.problem.priors import prior_from
from trom.problem.values import (
    ANY_CASE,
    OR_SWITCH,
    Count,
    Megabytes,
    Names,
    Number,
    Seconds,
    to_number,
)
from trom.readers.options import ReadingOptions

MAX_ROWS = 1_000_000

_MODEL_KINDS = {"python", "command", "umbridge", "inputs"}
_TABLE_KEYS = {"inputs", "outputs"}

# The keys of the section `fit`, by the functions that take them.
_FOR_READING = {field.name for field in fields(ReadingOptions)}
_FOR_SAMPLING = {"likelihood", "noise", "sigma", "loss", "noise_by", "box", "max_calls"}
_FOR_FITTING = _FOR_SAMPLING | {"starts", "max_iter"}

Loss = Annotated[Literal["linear", "soft_l1", "huber", "cauchy", "arctan"], ANY_CASE]
Likelihood = Annotated[Literal["normal", "poisson", "lognormal"], ANY_CASE]


def _checked_prior(words: list[str]) -> list[str]:
    prior_from(words)
    return words


Prior = Annotated[Names, AfterValidator(_checked_prior)]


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
        if isinstance(content, str):
            return {"python": content}
        if not isinstance(content, dict):
            return content
        if isinstance(content.get("command"), str):
            raise ValueError(
                'command must be a list of arguments, as no shell runs it: [./solver, "{k}"]'
            )
        keys = set(content)
        all_known = keys <= set(cls.model_fields)  # a misspelt key gets a better message
        if all_known and len(keys & _MODEL_KINDS) != 1:
            raise ValueError(
                "give exactly one of python, command, umbridge, and inputs with outputs"
            )
        if keys & _TABLE_KEYS and keys != _TABLE_KEYS:
            raise ValueError(
                "inputs and outputs name tables of finished runs; give both, and no other key"
            )
        return content


class Parameter(Section):
    bounds: tuple[Number, Number]
    scale: Annotated[Literal["linear", "log"], ANY_CASE] = "linear"
    nodes: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, content: Any) -> Any:
        match content:
            case str(value):
                return {"bounds": [value, value]}
            case [lower, upper]:
                return {"bounds": [lower, upper]}
            case [lower, upper, scale] if str(scale).isalpha():
                return {"bounds": [lower, upper], "scale": scale}
            case dict():
                return content
        raise ValueError(
            "give [lower, upper], [lower, upper, log] or one fixed value, with a point in decimals"
        )


class Range(Section):
    start: Number
    stop: Number
    count: Count = Field(ge=1, le=MAX_ROWS)


class Observations(Section):
    index: str
    at: list[str] | Range
    columns: Names = Field(min_length=1)

    @field_validator("at", mode="before")
    @classmethod
    def _check_range(cls, at: Any) -> Any:
        """Pydantic would report a faulty range as a faulty list."""
        if not isinstance(at, dict):
            return at
        if set(at) != set(Range.model_fields):
            raise ValueError("at must be a list, or {start, stop, count}")
        return Range.model_validate(at)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = [self.index, *self.columns]
        if len(set(names)) < len(names):
            raise ValueError("the index and the columns need distinct names")
        if not self.labels():
            raise ValueError("at is empty; list the times or labels of the rows")
        return self

    def labels(self) -> list[Any]:
        """Numbers if all are, or else text."""
        if isinstance(self.at, Range):
            return np.linspace(self.at.start, self.at.stop, self.at.count).tolist()
        words = [label for label in self.at if parse_number(label) is None]
        if all(parse_number(word, ",") is not None for word in words):
            return [to_number(label) for label in self.at]
        if len(words) < len(self.at) / 2:
            raise ValueError(f"at mixes numbers with {words[0]!r}")
        return list(self.at)


class SurrogateSection(Section):
    nodes: Count | None = None
    tol: Number | None = Field(default=None, ge=0, lt=1)
    method: Annotated[Literal["auto", "svd", "cross"], ANY_CASE] = "auto"
    order: Count | None = Field(default=None, ge=1)
    seed: Count = Field(default=0, ge=0)
    max_calls: Count | None = Field(default=None, ge=1)
    failures: Annotated[Literal["stop", "skip"], ANY_CASE] = "stop"


class PosteriorSection(Section):
    draws: Count = Field(default=4000, ge=LEAST_DRAWS, le=MOST_DRAWS)
    chains: Count = Field(default=4, ge=1, le=MOST_CHAINS)
    seed: Count = Field(default=0, ge=0)
    priors: dict[str, Prior] = Field(default_factory=dict)


class FitSection(Section):
    data: Names = Field(default_factory=list)
    noise: Number | None = Field(default=None, ge=0)
    sigma: Number | None = Field(default=None, gt=0)
    likelihood: Likelihood | None = None
    refine: bool = False
    calibrate: bool = False
    box: dict[str, Number | tuple[Number, Number]] | None = None
    starts: Count | None = Field(default=None, ge=1, le=MOST_STARTS)
    max_iter: Count | None = Field(default=None, ge=1, le=MOST_ITERATIONS)
    max_calls: Count | None = Field(default=None, ge=1)
    loss: Loss | None = None
    noise_by: Annotated[Literal["columns"], ANY_CASE] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    rename: dict[str, str | None] | None = None
    time_unit: str | None = None
    time_zero: str | None = None
    lines: str | None = None
    where: dict[str, Names] | None = None
    date_format: str | None = None
    missing: Names | None = None
    censored: bool | None = None
    posterior: Annotated[PosteriorSection | None, OR_SWITCH] = None

    @model_validator(mode="after")
    def _one_route(self) -> Self:
        if self.calibrate and (self.refine or self.starts or self.max_iter):
            raise ValueError("calibrate does its own search, so drop refine, starts and max_iter")
        return self

    @property
    def runs_model(self) -> bool:
        return self.refine or self.calibrate

    def reading(self) -> dict[str, Any]:
        """The keywords of `read_data` that are set."""
        return self.model_dump(include=_FOR_READING, exclude_none=True)

    def fitting(self) -> dict[str, Any]:
        """The keywords of `invert` that are set."""
        return self.model_dump(include=_FOR_FITTING, exclude_none=True)

    def sampling(self) -> dict[str, Any]:
        """The keywords of `sample` and `calibrate`."""
        posterior = self.posterior or PosteriorSection()
        keywords = self.model_dump(include=_FOR_SAMPLING, exclude_none=True)
        priors = {name: prior_from(words) for name, words in posterior.priors.items()}
        return keywords | posterior.model_dump() | {"priors": priors}


class ProblemFile(Section):
    title: str = ""
    model: ModelSection
    parameters: dict[str, Parameter] = Field(min_length=1)
    observations: Observations | None = None
    surrogate: SurrogateSection = SurrogateSection()
    fit: FitSection = FitSection()
