"""The warning that the broker has lost messages."""

from fleet.alerts.raising import clear
from fleet.messages.advice import AlertAdvice, AlertKind
from fleet.messages.journal import Loss
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox

WARNING_MINUTES = 30


def follow_loss(fleet: Fleet, _: Loss, outbox: Outbox) -> None:
    """Each loss is said anew, since a consumer may have missed the warning of the last."""
    standing = fleet.alerts.loss.get("")
    alert = AlertAdvice(
        **outbox.heading(),
        reason="The broker lost its newest messages. Check the open calls and the units against the dispatch system. "
        "Earlier advice holds only if it is given again.",
        replaces=standing[0].id if standing else None,
        kind=AlertKind.LOST_EVENTS,
        active=True,
        since=fleet.geography.calendar.local(fleet.now),
    )
    outbox.advice.append(alert)
    fleet.alerts.loss[""] = [alert]


def check_loss(fleet: Fleet, outbox: Outbox) -> float:
    """Clear the warning once it has stood for a while."""
    for alert in fleet.alerts.loss.get("", ()):
        if fleet.now < (ends := alert.time.timestamp() + 60 * WARNING_MINUTES):
            return ends
        clear(outbox, alert, f"The broker has lost no message for {WARNING_MINUTES} minutes.")
        fleet.alerts.loss = {}
    return NEVER
