"""Strict settings for problem files and the workflow, with a one-line account of a mistake."""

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
                if close:
                    hint = f"did you mean {close[0]!r}?"
                else:
                    hint = f"the keys here are {', '.join(cls.model_fields)}"
                raise _UnknownKey(key, f"unknown key; {hint}")
        return validate(content)


class _UnknownKey(ValueError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def first_problem(error: ValidationError) -> tuple[tuple[str | int, ...], str]:
    """The path of keys to the first mistake, and what it is."""
    detail = error.errors()[0]
    place = detail["loc"]
    cause = detail.get("ctx", {}).get("error")
    given = f"{detail['input']!r:.60}"
    if isinstance(cause, _UnknownKey):
        return (*place, cause.key), str(cause)
    if detail["type"] == "missing":
        is_key = isinstance(place[-1], str)
        return place[:-1], f"{place[-1]!r} is missing" if is_key else "too few values"
    if detail["type"] in ("model_type", "dict_type"):
        return place, f"expected keys with values, not {given}"
    if cause:
        return place, str(cause)
    message = detail["msg"]
    return place, f"{message[0].lower()}{message[1:]}, not {given}"
