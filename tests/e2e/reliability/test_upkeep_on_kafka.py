"""Dead letters, pruning and a restored database, with a worker on Kafka."""

import asyncio
import json
import subprocess
from contextlib import aclosing, closing

import psutil
import pytest

from fleet.messages.events import TickEvent
from fleet.messages.journal import Entry
from moveup.clients.blocking import blocking
from moveup.clients.kafka import KafkaClient
from moveup.regions import save_region
from storage.database import Database
from storage.history import History
from streams.kafka.sender import Outgoing, Sender
from tests.support.served import Cad, town
from tests.support.stored import MONDAY, sql, work_days
from tests.support.workers import Service, eventually


class KafkaCad(Cad):
    def send(self, *events):
        return self.client.send(events).advice


@pytest.fixture
def service(tmp_path, kafka, topic_prefix, postgres_url):
    with Service(tmp_path, [town()], kafka, topic_prefix, postgres_url) as service:
        yield service


def test_dead_letters_are_resent_and_a_pruned_or_restored_database_audits(service, moveup, postgres, tmp_path):
    on_kafka = f"--kafka={service.broker.servers}", f"--topic-prefix={service.broker.topic_prefix}"
    database, roles = service.database_url, ["intake", "fleet", "recorder"]
    [worker] = service.start(roles)
    with blocking(KafkaClient(service.broker, "town")) as transport:
        work_days(cad := KafkaCad(transport, now=MONDAY), [0])
        service.recorded("town")
        subprocess.run(["pg_dump", "--format=custom", f"--file={tmp_path / 'dump'}", database], check=True)
        work_days(cad, [1, 2])
    unmapped = cad.event("status", unit="M9", status="10-8", post="East")
    service.produce(service.topics.vehicle_status, json.dumps(unmapped).encode())
    stored = eventually(lambda: moveup("dead-letters", "list", "--database", database).out)
    assert "'10-8' is not known" in stored
    assert moveup("dead-letters", "list", *on_kafka).out == stored
    assert "A recorder is running" in moveup("rewind", *on_kafka).err
    service.recorded("town")
    worker.stop()

    # The database is lost, and the backup lacks two days that the recorder has already acknowledged.
    restored = postgres.create_database(f"{database.rpartition('/')[2]}_restored")
    subprocess.run(["pg_restore", "--single-transaction", f"--dbname={restored}", tmp_path / "dump"], check=True)
    assert moveup("rewind", *on_kafka).status == 0
    save_region(town(codes={"status": {"10-8": "available"}}), tmp_path / "mended")
    service.folders = [tmp_path / "mended"]
    service.environment |= {"MOVEUP_DATABASE": restored}
    [worker] = service.start(roles)
    eventually(lambda: moveup("dead-letters", "list", "--database", restored).out == stored)

    resend = "dead-letters", "resend", "--all", "--database", restored, *on_kafka
    assert "has no topic misspelt.journal" in moveup(*resend, "--topic-prefix=misspelt").err
    assert moveup(*resend).status == 0
    eventually(lambda: worker.metric("moveup_level") == 4)
    assert moveup("dead-letters", "list", "--database", restored).out == ""

    with closing(Database(restored)) as opened:
        service.history = History(opened)
        service.recorded("town")
    eventually(
        lambda: sql(restored, "SELECT count(*) FROM snapshots") == sql(database, "SELECT count(*) FROM snapshots")
    )
    assert moveup("audit", "--database", restored).status == 0
    assert "from journal" in moveup("prune", "--database", restored, "--before=2025-06-04").out
    [found] = json.loads(moveup("audit", "--database", restored, "--json").out)["regions"]
    assert (found["after_offset"] > 0, found["advice"] > 0, found["differences"]) == (True, True, 0)


def test_while_postgres_is_away_the_backlog_waits_in_kafka_and_not_in_memory(service, postgres):
    tick = Entry(region="town", body=TickEvent(id="t", type="tick", region="town", time=MONDAY)).encode()
    entries, entry_bytes = 40_000, 6000

    async def flood():
        async with aclosing(Sender(service.broker)) as sender:
            await sender.deliver([Outgoing(service.topics.journal, 0, b"town", tick.ljust(entry_bytes))] * entries)

    [recorder] = service.start(["recorder"])
    process = psutil.Process(recorder.process.pid)
    calm_bytes = process.memory_info().rss
    postgres.stop()
    try:
        asyncio.run(flood())
        eventually(lambda: recorder.metric("moveup_database_backlog_rows") == entries)
        errors = recorder.metric("moveup_database_errors_total")
        eventually(lambda: recorder.metric("moveup_database_errors_total") > errors)
        assert process.memory_info().rss - calm_bytes < entries * entry_bytes / 2
    finally:
        postgres.start()
    eventually(lambda: recorder.metric("moveup_recorded_rows_total", table="journal") >= entries)
    assert sql(service.database_url, "SELECT count(*) FROM journal") == [entries]
