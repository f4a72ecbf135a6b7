"""A UM-Bridge server as a model.

The protocol is two JSON requests. We send them ourselves, as its own client has no time limit and
hides a server's errors.
"""

import json
import re
import urllib.error
import urllib.request
from functools import cached_property
from http import HTTPStatus
from http.client import HTTPException
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom._support.checks import check_seconds
from trom.errors import ModelError, OptionError
from trom.runners.calls import ModelTimeout
from trom.runners.outputs import numbers_of

# As Python's servers write them in a list, although JSON forbids it.
_NOT_FINITE = re.compile(rb"(?<=[\[, ])-?(?:nan|inf)(?=[,\]])")


class UMBridge:
    """The model `name` at `url`.

    The parameters fill its input vectors in order, and a call joins its output vectors. The server
    may take `timeout` seconds for an answer, or by default any time.
    """

    def __init__(
        self,
        url: str,
        name: str = "forward",
        config: dict[str, Any] | None = None,
        *,
        timeout: float | None = None,
    ) -> None:
        if not url.lower().startswith(("http://", "https://")):
            raise OptionError(f"a UM-Bridge URL starts with http:// or https://, unlike {url!r}")
        self.url = url.rstrip("/")
        self.name = name
        self.config = config or {}
        self.timeout = None if timeout is None else check_seconds(timeout, "timeout")
        self.identity = json.dumps([self.url, name, self.config], sort_keys=True)

    def __call__(self, alpha: Array) -> Array:
        return np.concatenate(self.vectors(alpha))

    def vectors(self, alpha: Array) -> list[Array]:
        """The output vectors, apart."""
        sizes = self._input_sizes
        if sum(sizes) != len(alpha):
            raise ModelError(
                f"the server's model takes {sum(sizes)} parameters, but the box has {len(alpha)}"
            )
        inputs = np.split(np.asarray(alpha, float), np.cumsum(sizes)[:-1])
        outputs = self._ask("Evaluate", "output", input=[vector.tolist() for vector in inputs])
        return [numbers_of(vector) for vector in outputs]

    @cached_property
    def _input_sizes(self) -> list[int]:
        try:
            return self._ask("InputSizes", "inputSizes")
        except ModelError as error:
            message = f"no UM-Bridge model {self.name!r} answers at {self.url} ({error})"
            raise type(error)(message) from error

    def _ask(self, endpoint: str, key: str, **content: Any) -> Any:
        """The entry `key` of the server's answer."""
        status, body = self._post(endpoint, {"name": self.name, "config": self.config, **content})
        try:
            answer = json.loads(_NOT_FINITE.sub(b"NaN", body))
            if "error" not in answer:
                return answer[key]
            error = answer["error"]
            raise ModelError(f"the server reported {error['type']}: {error['message']}")
        except (ValueError, KeyError, TypeError):
            raise _not_understood(status, body) from None

    def _post(self, endpoint: str, content: dict[str, Any]) -> tuple[int, bytes]:
        request = urllib.request.Request(
            f"{self.url}/{endpoint}",
            data=json.dumps(content).encode(),
            headers={"Content-Type": "application/json"},
        )
        try:
            with urllib.request.urlopen(request, timeout=self.timeout) as response:
                return response.status, response.read()
        except urllib.error.HTTPError as refusal:
            with refusal:
                return refusal.code, refusal.read()
        except (OSError, HTTPException) as error:
            cause = getattr(error, "reason", error)
            if isinstance(cause, TimeoutError) and self.timeout:
                message = f"the server ran past its timeout of {self.timeout:g} s"
                raise ModelTimeout(message) from None
            raise ModelError(f"the connection to the server failed: {cause}") from error


def _not_understood(status: int, body: bytes) -> ModelError:
    text = " ".join(body.decode(errors="replace").split())[:200]
    if status == HTTPStatus.INTERNAL_SERVER_ERROR:
        cause = "the model failed on the server, whose log may say why"
    else:
        cause = "it is not UM-Bridge's"
    return ModelError(f"the server's answer was {text!r} with status {status}; {cause}")
