"""A UM-Bridge server as a model.

The protocol is two JSON requests. Its own client has no time limit and hides a server's errors, so we send them.
"""

import json
import re
import urllib.error
import urllib.request
from functools import cached_property
from http.client import HTTPException
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_seconds
from trom.errors import ModelError, OptionError
from trom.runners.calls import ModelTimeout
from trom.runners.outputs import numbers_of

_NOT_FINITE = re.compile(rb"(?<=[\[, ])-?(?:nan|inf)(?=[,\]])")  # as Python's servers write them, against JSON


class UMBridge:
    """The model `name` at `url`. The parameters fill its input vectors in order, and a call joins its output vectors.

    The server may take `timeout` seconds for an answer, or by default any time.
    """

    def __init__(
        self, url: str, name: str = "forward", config: dict[str, Any] | None = None, *, timeout: float | None = None
    ) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise OptionError(f"a UM-Bridge URL starts with http:// or https://, unlike {url!r}")
        self.url, self.name, self.config = url.rstrip("/"), name, config or {}
        self.timeout = None if timeout is None else check_seconds(timeout, "timeout")
        self.identity = json.dumps([self.url, name, self.config], sort_keys=True)

    def __call__(self, alpha: Array) -> Array:
        return np.concatenate(self.vectors(alpha))

    def vectors(self, alpha: Array) -> list[Array]:
        """The output vectors, apart."""
        sizes = self._input_sizes
        if sum(sizes) != len(alpha):
            raise ModelError(f"the server's model takes {sum(sizes)} parameters, but the box has {len(alpha)}")
        inputs = [part.tolist() for part in np.split(np.asarray(alpha, float), np.cumsum(sizes)[:-1])]
        return [numbers_of(vector) for vector in self._ask("Evaluate", "output", input=inputs)]

    @cached_property
    def _input_sizes(self) -> list[int]:
        try:
            return self._ask("InputSizes", "inputSizes")
        except ModelError as error:
            raise type(error)(f"no UM-Bridge model {self.name!r} answers at {self.url} ({error})") from error

    def _ask(self, endpoint: str, key: str, **content: Any) -> Any:
        status, body = self._post(endpoint, {"name": self.name, "config": self.config, **content})
        try:
            answer = json.loads(_NOT_FINITE.sub(b"NaN", body))
            if "error" not in answer:
                return answer[key]
            raise ModelError(f"the server reported {answer['error']['type']}: {answer['error']['message']}")
        except (ValueError, KeyError, TypeError):
            text = " ".join(body.decode(errors="replace").split())[:200]
            cause = (
                "the model failed on the server, whose log may say why" if status == 500 else "it is not UM-Bridge's"
            )
            raise ModelError(f"the server's answer was {text!r} with status {status}; {cause}") from None

    def _post(self, endpoint: str, content: dict[str, Any]) -> tuple[int, bytes]:
        body, headers = json.dumps(content).encode(), {"Content-Type": "application/json"}
        request = urllib.request.Request(f"{self.url}/{endpoint}", body, headers)
        try:
            with urllib.request.urlopen(request, timeout=self.timeout) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.code, refusal.read()
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError) and self.timeout:
                raise ModelTimeout(f"the server ran past its timeout of {self.timeout:g} s") from None
            raise ModelError(f"the connection to the server failed: {cause}") from error
