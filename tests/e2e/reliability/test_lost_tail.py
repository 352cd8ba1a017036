"""A broker that comes back without its newest messages, and gives their offsets to others."""

import json
import shutil

import pytest

from moveup.clients.blocking import blocking
from moveup.clients.kafka import KafkaClient
from ops.stack import Kafka, MissingTool
from storage.archive import Archive
from storage.history import Window
from tests.support.served import Cad, town
from tests.support.workers import Service, eventually, stored_advice

pytestmark = pytest.mark.kafka


@pytest.fixture
def own_kafka(tmp_path):
    server = Kafka(tmp_path / "kafka")
    try:
        server.start()
        yield server
    except MissingTool as error:
        pytest.skip(str(error))
    finally:
        server.kill()


def fixes(cad, count):
    return [cad.event("status", unit="M1", lat=39.0, lon=-84.6 + n / 1e6) for n in range(count)]


def losing_the_tail(service, kafka, cad, name, lose):
    """One call is answered and stored, and then lost. Three more follow, before any worker can have noticed."""
    with blocking(KafkaClient(service.broker, "town")) as transport:
        said = transport.send([*fixes(cad, 20), cad.call(f"{name}-lost", "West")]).advice
    service.recorded("town")
    lose()
    kafka.start()
    later = [cad.call(f"{name}-{n}", "East") for n in range(3)]
    cancelled = [cad.event("call", call_id=f"{name}-{n}", outcome="cancelled") for n in range(2)]
    service.produce(service.topics.calls, *(json.dumps(event).encode() for event in [*later, *cancelled]))
    service.produce(service.topics.vehicle_status, *(json.dumps(event).encode() for event in fixes(cad, 40)))
    return max(advice.seq for advice in said)


def assert_it_went_on(service, moveup, name, last_seq):
    history = service.history

    def is_mended():
        after = [one for one in stored_advice(history, "town") if one.seq > last_seq]
        calls = {call.call_id for call in history.calls("town", Window()).items}
        advised = {one.call_id for one in after if one.type == "dispatch"}
        return (
            any(one.type == "alert" and one.kind == "lost_events" for one in after)
            and {f"{name}-lost", *(f"{name}-{n}" for n in range(3))} <= calls
            and {f"{name}-lost", f"{name}-2"} <= advised
        )

    eventually(is_mended)
    journal = service.records(service.topics.journal)
    eventually(
        lambda: [row.entry.encode() for row in history.journal("town")][: len(journal)] == [r.value for r in journal]
    )
    ended = moveup("audit", "--database", service.database_url)
    assert (ended.status, "THE BROKER LOST MESSAGES" in ended.out) == (0, True), ended.out


def test_advice_and_history_go_on_whether_the_workers_lived_or_restarted(own_kafka, tmp_path, topic_prefix, moveup):
    database, cad, data = f"sqlite:///{tmp_path / 'moveup.db'}", Cad(), own_kafka.folder / "data"
    with Service(tmp_path, [town()], own_kafka, topic_prefix, database, snapshot_entries=10) as service:
        roles = ["intake", "fleet", "recorder"]
        [worker] = service.start(roles)
        with blocking(KafkaClient(service.broker, "town")) as transport:
            transport.send(cad.fleet())

        # Everything is rolled back, commits included, and only the database remembers.
        shutil.copytree(data, tmp_path / "copy")

        def put_the_copy_back():
            worker.process.kill()
            own_kafka.kill()
            shutil.rmtree(data)
            (tmp_path / "copy").rename(data)

        last_seq = losing_the_tail(service, own_kafka, cad, "restarted", put_the_copy_back)
        service.start(roles)
        assert_it_went_on(service, moveup, "restarted", last_seq)
        with blocking(KafkaClient(service.broker, "town")) as transport:
            transport.send([cad.event("call", call_id=f"restarted-{n}", outcome="cancelled") for n in ("lost", 2)])

        # The commits, the snapshots and the advice outlast the events and the journal.
        topics = service.topics
        cut = tuple(f"{topic}-" for topic in (*topics.inputs, topics.journal))
        sizes = {file: size for file, size in own_kafka.log_sizes().items() if file.parent.name.startswith(cut)}
        last_seq = losing_the_tail(service, own_kafka, cad, "lived", lambda: own_kafka.lose_tails(sizes))
        assert_it_went_on(service, moveup, "lived", last_seq)
        kept = [json.loads(letter.payload) for letter in Archive(service.history.database).dead_letters()]
        assert {"restarted-lost", "lived-lost"} <= {advice.get("call_id") for advice in kept}
