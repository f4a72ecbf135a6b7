"""A UM-Bridge server as a model."""

import json
from functools import cached_property
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.errors import ModelError


class UMBridge:
    """The model `name` at `url`. The parameters fill its input vectors in order, and its outputs are joined."""

    def __init__(self, url: str, name: str = "forward", config: dict[str, Any] | None = None) -> None:
        self.url, self.name, self.config = url.rstrip("/"), name, config or {}
        self.identity = json.dumps([self.url, name, self.config], sort_keys=True)

    @cached_property
    def _connection(self) -> tuple[Any, list[int]]:
        try:
            import umbridge
        except ImportError as error:
            raise ModelError("UM-Bridge needs an extra package; run pip install umbridge") from error
        try:
            client = umbridge.HTTPModel(self.url, self.name)
            return client, client.get_input_sizes(self.config)
        except Exception as error:  # the client raises plain Exception
            raise ModelError(f"no UM-Bridge model {self.name!r} answers at {self.url} ({error})") from error

    def __call__(self, alpha: Array) -> Array:
        client, sizes = self._connection
        if sum(sizes) != len(alpha):
            raise ModelError(f"the server's model takes {sum(sizes)} parameters, but the box has {len(alpha)}")
        inputs = [part.tolist() for part in np.split(np.asarray(alpha, float), np.cumsum(sizes)[:-1])]
        return np.concatenate(client(inputs, self.config), dtype=float)
