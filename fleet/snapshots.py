"""A region's state as bytes: a header line with the format, then compressed JSON."""

import zlib

from pydantic import ConfigDict, TypeAdapter, ValidationError

from fleet.errors import InputError
from fleet.state import State

SNAPSHOT_FORMAT = 1
_MARK = b"moveup-snapshot "
_STATE: TypeAdapter[tuple[State]] = TypeAdapter(tuple[State], config=ConfigDict(ser_json_inf_nan="constants"))


def encode_state(state: State) -> bytes:
    return b"%s%d\n%s" % (_MARK, SNAPSHOT_FORMAT, zlib.compress(_STATE.dump_json((state,)), level=1))


def decode_state(snapshot: bytes) -> State:
    header, _, body = snapshot.partition(b"\n")
    version = header.removeprefix(_MARK)
    if not version.isdigit():
        raise InputError("this is no moveup snapshot")
    if int(version) > SNAPSHOT_FORMAT:
        raise InputError(
            f"snapshot format {int(version)} is newer than this moveup reads ({SNAPSHOT_FORMAT}); upgrade moveup"
        )
    try:
        return _STATE.validate_json(zlib.decompress(body))[0]
    except (zlib.error, ValidationError) as error:
        raise InputError(f"the snapshot is damaged: {error}") from error
