"""A region's state as bytes: a header line with the format, compressed JSON, and the packed ids as they are."""

import json
import zlib
from dataclasses import replace

from pydantic import ConfigDict, TypeAdapter

from fleet.errors import InputError, refuse_newer_format
from fleet.facts.seen_ids import Seen
from fleet.snapshots.upgrades import from_format_1, repair_facts
from fleet.state.memory import State

SNAPSHOT_FORMAT = 2
_MARK = b"moveup-snapshot "
_STATE: TypeAdapter[tuple[State]] = TypeAdapter(tuple[State], config=ConfigDict(ser_json_inf_nan="constants"))


def encode_state(state: State) -> bytes:
    text = _STATE.dump_json((replace(state, seen=Seen(state.seen.marks)),))
    packed = zlib.compress(state.seen.packed, level=0)  # hashes do not shrink, but this gives them a checksum
    return b"%s%d\n%s%s" % (_MARK, SNAPSHOT_FORMAT, zlib.compress(text, level=1), packed)


def decode_state(snapshot: bytes) -> State:
    header, _, body = snapshot.partition(b"\n")
    version = header.removeprefix(_MARK)
    if not version.isdigit():
        raise InputError("this is no moveup snapshot")
    refuse_newer_format("snapshot", int(version), SNAPSHOT_FORMAT)
    try:
        reader = zlib.decompressobj()
        text, is_old = reader.decompress(body), int(version) == 1
        (state,) = _STATE.validate_json(json.dumps([from_format_1(*json.loads(text))]) if is_old else text)
        state.seen.packed = zlib.decompress(reader.unused_data)
    except (zlib.error, ValueError, LookupError, TypeError) as error:
        raise InputError(f"the snapshot is damaged: {error}") from error
    if is_old:
        repair_facts(state)
    return state
