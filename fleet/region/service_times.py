"""How long the steps of a call take: the table `[service]` of `region.toml`."""

from pydantic import NonNegativeFloat, PositiveFloat

from fleet.values import Share, Strict


class ServiceTimes(Strict):
    """How long a call keeps a unit. The times on scene and at hospital follow a gamma distribution."""

    call_taking_minutes: NonNegativeFloat = 0.0
    """The usual time from an urgent call being received until it can be dispatched."""
    routine_call_taking_minutes: NonNegativeFloat | None = None
    """The same for a routine call. `call_taking_minutes`, unless given."""
    routine_turnout_minutes: NonNegativeFloat | None = None
    """From dispatch to driving, for a routine call. `travel.turnout_minutes`, unless given."""
    scene_minutes: PositiveFloat = 16.0
    """The mean time on scene."""
    routine_scene_minutes: PositiveFloat | None = None
    """The same for a routine call. `scene_minutes`, unless given."""
    scene_shape: PositiveFloat = 4.0
    """Its gamma shape: 1 is exponential, and larger is steadier."""
    transport_share: Share = 0.7
    """The share of calls that go to a hospital."""
    routine_transport_share: Share | None = None
    """The same for routine calls. `transport_share`, unless given."""
    hospital_minutes: PositiveFloat = 32.0
    """The mean handover at the hospital."""
    hospital_shape: PositiveFloat = 4.0
    """Its gamma shape."""
