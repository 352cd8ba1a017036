"""One unit's part in a call, from being sent until it leaves."""

from dataclasses import dataclass, field

from fleet.facts.units import AT_HOSPITAL, ON_CALL, ON_SCENE, OUT_OF_SERVICE, TRANSPORTING, WITH_PATIENT, Duty

SKEW_SECONDS = 15 * 60
"""The clocks that stamp calls and dispatches are taken to be at most this far apart."""


@dataclass(slots=True)
class Visit:
    sent_at: float
    arrived_at: float | None = None
    reached: bool = False
    """Feeds skip statuses, so a unit that is transporting reached the patient even with no time on scene."""
    left_at: float | None = None
    taken_off: bool = False
    """It was sent elsewhere, or went out of service, before it reached the patient."""
    carried: bool = False
    """It took the patient away."""
    able: bool = field(default=True, compare=False)
    """The unit has what the call needs. The merge judges that, since the region has a say in it."""

    @property
    def counts(self) -> bool:
        """Whether it fills, answers and closes the call."""
        return self.able or self.carried

    def is_after(self, received: float) -> bool:
        """Whether it can belong to a call that began at this time, and so not to an earlier one with that number."""
        return self.sent_at >= received - SKEW_SECONDS and (self.left_at is None or self.left_at > received)

    def continues(self, duty: Duty) -> None:
        status = duty.status
        if status in WITH_PATIENT:
            self.reached = True
            self.carried = self.carried or status in (TRANSPORTING, AT_HOSPITAL)
            if status == ON_SCENE and self.arrived_at is None:
                self.arrived_at = duty.since

    def ends(self, following: Duty) -> None:
        self.left_at = following.job_since
        self.taken_off = not self.reached and (following.status in ON_CALL or following.status == OUT_OF_SERVICE)
