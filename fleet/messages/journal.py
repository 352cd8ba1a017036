"""The entries of a region's journal. Everything that influences advice is one of these."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from fleet.errors import InputError, refuse_newer_format
from fleet.messages.advice import Advice
from fleet.messages.events import AnyEvent

JOURNAL_FORMAT = 1
ENGINE_VERSION = 3
"""Rises when the same journal would fold to different advice."""
MOST_SAID = 200
"""How much of an older engine's advice is handed to a newer one."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Configuration(Record):
    """From here on, the region runs with this."""

    type: Literal["configuration"] = "configuration"
    region_hash: str
    policy: str
    plan: str | None
    plan_hash: str | None
    engine_version: int

    @property
    def is_older_engine(self) -> bool:
        return self.engine_version < ENGINE_VERSION

    @property
    def cause(self) -> str:
        """Stands for it in the advice that it draws, where an event's id would."""
        return f"configuration-{self.hashes[-1][:12]}"

    @property
    def hashes(self) -> list[str]:
        return [self.region_hash] + ([self.plan_hash] if self.plan_hash else [])


class Scenario(Record):
    """The moves prepared for "a unit leaves this post"."""

    type: Literal["scenario"] = "scenario"
    post: str
    basis: str
    """A hash of the fleet that it was prepared for."""
    round: int
    moves: list[tuple[str, str, str]]
    """Unit, from post, to post."""


class Loss(Record):
    """The broker lost messages that it had acknowledged. Several witnesses may each report the same loss."""

    type: Literal["loss"] = "loss"
    noticed: datetime
    seq: int
    """The highest `seq` that the witness saw. Advice goes on after it, so that no consumer takes it for a repeat."""
    intact_through: int
    """The journal, and all that was derived from it, is unharmed up to this offset."""

    @property
    def cause(self) -> str:
        return f"loss-{self.noticed:%Y%m%dT%H%M%S.%f}"


class Entry(Record):
    format: int = JOURNAL_FORMAT
    region: str
    arrived: datetime | None = None
    """The wall clock when it was taken in. Without one, the newest event tells the time."""
    body: Annotated[AnyEvent | Configuration | Scenario | Loss, Field(discriminator="type")]
    restored: bool = False
    """The event was lost by the broker and put back from the database. It updates the facts and draws no advice."""
    said: list[Advice] = Field(default_factory=list)
    """On the first configuration after an upgrade: the older engine's last advice, which this one cannot derive."""

    @field_validator("format")
    @classmethod
    def _known_format(cls, found: int) -> int:
        return refuse_newer_format("journal", found, JOURNAL_FORMAT)

    def model_post_init(self, context: object) -> None:
        # Entries are written without their unset fields, and these two must always be there.
        self.__pydantic_fields_set__.add("format")
        for part in (self.body, *self.said):
            part.__pydantic_fields_set__.add("type")

    def encode(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_unset=True)

    @classmethod
    def decode(cls, content: bytes | str) -> "Entry":
        try:
            return cls.model_validate_json(content)
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            raise InputError(f"a journal entry cannot be read: {place}: {first['msg']}") from error
