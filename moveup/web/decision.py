"""A decision as a screen sends it: the service adds the id and the time, since a browser's clock may be wrong."""

from datetime import datetime

from pydantic import TypeAdapter

from fleet.events import DecisionEvent
from fleet.values import Name, Strict


class Decision(Strict):
    advice_id: Name
    accepted: bool
    unit: Name | None = None
    """Decides for one unit of several."""

    def as_event(self, event_id: str, region: str, time: datetime) -> DecisionEvent:
        return DecisionEvent(
            type="decision", id=event_id, region=region, time=time, **self.model_dump(exclude_none=True)
        )


DECISION = TypeAdapter(Decision)
