"""Which instrument answers: a family's table of models, and finding an identify reply in it."""

import re
from dataclasses import dataclass
from typing import Generic, TypeVar

_VARIANT = r"(?:-TG|-\d+PORT)?"
"""What may follow a model's name without making it another model."""


@dataclass(frozen=True)
class Model:
    """A row in a family's table. Each family adds the columns in which its models differ."""

    example: str
    """One name that the row stands for, for messages."""
    names: str
    """All of them, as a regular expression in capitals."""


M_co = TypeVar("M_co", bound=Model, covariant=True)


@dataclass(frozen=True)
class Family(Generic[M_co]):
    title: str
    """Such as "a Rigol analyser"."""
    maker: str
    """How its identify replies begin, as a regular expression."""
    models: tuple[M_co, ...]

    @property
    def examples(self) -> str:
        return ", ".join(model.example for model in self.models)

    def find(self, name: str) -> M_co | None:
        return next((model for model in self.models if re.fullmatch(model.names, plain_name(name))), None)

    def knows(self, reply: str) -> bool:
        return bool(re.match(self.maker, reply, re.IGNORECASE) and self.find(name_in(reply)))


def plain_name(name: str) -> str:
    """In capitals and without its variant: ZNB8 for znb8-2Port."""
    return re.sub(_VARIANT + "$", "", name.strip().upper())


def name_in(reply: str) -> str:
    """The second field of an identify reply, or the first word of one that has no fields."""
    return plain_name(reply.split(",")[1] if "," in reply else reply.partition(" ")[0])[:40]
