"""The plain values that events, regions and plans are made of, with their limits."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

MAX_TEXT = 200
MOST_UNITS_A_CALL = 50
NO_POST = -1
"""Stands where a post's number would, for a unit that has none."""

Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_TEXT, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Capability = Annotated[Name, StringConstraints(to_lower=True)]
Capabilities = Annotated[tuple[Capability, ...], Field(max_length=16)]
Latitude = Annotated[float, Field(ge=-90, le=90, allow_inf_nan=False)]
Longitude = Annotated[float, Field(ge=-180, le=180, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]

Point = tuple[float, float]
"""Latitude and longitude, in degrees."""


class Strict(BaseModel):
    """A value that a person edits: it never changes once read, and a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
