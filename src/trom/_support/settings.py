"""Strict settings, with a one-line account of what is wrong. Problem files and the workflow's config use them."""

import difflib
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator


class Section(BaseModel):
    """Refuses unknown keys, and suggests the one that was meant."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="wrap")
    @classmethod
    def _known_keys(cls, content: Any, validate: Any) -> Any:
        for key in content if isinstance(content, dict) else ():
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key), cls.model_fields, 1)
                hint = f"did you mean {close[0]!r}?" if close else f"the keys here are {', '.join(cls.model_fields)}"
                raise _UnknownKey(key, f"unknown key; {hint}")
        return validate(content)


class _UnknownKey(ValueError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def first_problem(error: ValidationError) -> tuple[tuple[str | int, ...], str]:
    """The path of keys to the first mistake, and what it is."""
    detail = error.errors()[0]
    place, cause = detail["loc"], detail.get("ctx", {}).get("error")
    if isinstance(cause, _UnknownKey):
        return (*place, cause.key), str(cause)
    if detail["type"] == "missing":
        return place[:-1], f"{place[-1]!r} is missing" if isinstance(place[-1], str) else "too few values"
    if detail["type"] in ("model_type", "dict_type"):
        return place, f"expected keys with values, not {detail['input']!r:.60}"
    return place, str(cause) if cause else f"{detail['msg'][0].lower()}{detail['msg'][1:]}, not {detail['input']!r:.60}"
