"""Who sent a request, and what handles it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from siterack.protocol.methods import Role


@dataclass(frozen=True)
class Caller:
    """Who sent a request, and when."""

    name: str
    role: Role
    trips: int = 0
    """The interlock's count when the request arrived: a stop that overtook it voids it."""
    arrived_s: float = field(default_factory=time.monotonic)
    first_release: bool = False
    """The request is from the first release's client, which knows fewer kinds of job."""


Handler = Callable[[Any, Caller], object]
"""Returns a model, plain values, or bytes that are JSON already."""
