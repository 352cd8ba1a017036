"""The `hospital` events of a poll."""

from collections.abc import Iterator, Sequence

from fleet.feeds.rows.poll import Poll
from fleet.feeds.rows.row import Change, HospitalRow


def hospital_changes(rows: Sequence[HospitalRow], poll: Poll) -> Iterator[Change]:
    """An event for each hospital whose newest row differs from what was told, or that has left a snapshot."""
    newest = {row.hospital: row for row in sorted(rows, key=lambda row: row.time or poll.now)}
    for hospital, row in newest.items():
        note = poll.note(("hospital", hospital))
        state = [row.diverting, row.wait_minutes, row.until and poll.wall(row.until)]
        stamp = row.time.isoformat() if row.time else ""
        if state == note.get("state") or "" < stamp < note.get("stamp", ""):
            continue
        time = poll.after(note, row.time if stamp != note.get("stamp") else None)
        given = _changes(note.get("state") or [None] * 3, state) | ({"until": row.until} if row.until else {})
        note.update(state=state, stamp=stamp, time=time.isoformat())
        if given.keys() - {"until"}:
            yield {"type": "hospital", "time": time, "hospital": hospital, **given}
    for key, note, missed in poll.gone("hospital"):
        if note["state"]:
            time = poll.after(note, missed)
            poll.notes[key] = note | {"state": None, "time": time.isoformat()}
            if ended := _changes(note["state"], [None] * 3):
                yield {"type": "hospital", "time": time, "hospital": key[1], **ended}


def _changes(old: Sequence[object], new: Sequence[object]) -> dict[str, object]:
    """Only what the rows have changed, so that a new wait does not end a diversion that a dispatcher set."""
    facts = zip(("diverting", "wait_minutes"), old, new, strict=False)
    return {name: now for name, was, now in facts if now != was or (now is not None and old[2] != new[2])}
