"""A road graph is stored beside the region, and a process that has only the journal finds it by its hash."""

import json
import subprocess
import sys

import numpy as np
import pytest

from moveup.clients.blocking import blocking
from moveup.clients.kafka import KafkaClient
from moveup.regions.generated_streets import generated_streets
from storage.rows import PART_BYTES
from tests.support.served import POSTS, Cad, town
from tests.support.stored import running, sql
from tests.support.workers import Service, eventually


@pytest.fixture(scope="module")
def region():
    roads = generated_streets(np.array([4.0, 11.0]), lambda km: POSTS["Centre"] + km / (111.2, 86.4))
    return town(policy={"name": "ddsm"}).model_copy(update={"road_graph": roads})


def a_call_before_and_after_road_works(cad):
    lat, lon = POSTS["Centre"]
    works = cad.event("road", road_id="works", lat=lat, lon=lon, radius_m=2000, factor=3)
    return [*cad.fleet(), cad.call("c1"), cad.event("call", call_id="c1", outcome="cancelled"), works, cad.call("c2")]


def assert_audited_by_another_process(url, region):
    """This process holds the graph already, so only another can show that the database does."""
    bodies = sql(url, "SELECT body FROM advice WHERE type = 'dispatch' ORDER BY seq")
    before, after = (json.loads(body)["units"][0]["minutes"] for body in bodies)
    assert after > before
    parts = sql(url, f"SELECT length(data) FROM contents WHERE hash = '{region.road_graph.hash}'")
    assert (sum(parts), max(parts) <= PART_BYTES) == (len(region.road_graph.content), True)
    assert max(sql(url, "SELECT length(entry) FROM journal")) < 2000
    ended = subprocess.run([sys.executable, "-m", "moveup", "audit", "--database", url], capture_output=True, text=True)
    assert (ended.returncode, "no difference" in ended.stdout) == (0, True), ended.stdout + ended.stderr


def test_on_the_embedded_service(region, tmp_path):
    url = f"sqlite:///{tmp_path / 'moveup.db'}"
    with running(url, region) as client:
        (cad := Cad(client)).send(*a_call_before_and_after_road_works(cad))
    assert_audited_by_another_process(url, region)


def test_on_kafka_where_the_pool_was_started_without_the_roads(region, tmp_path, kafka, topic_prefix):
    url = f"sqlite:///{tmp_path / 'moveup.db'}"
    with Service(tmp_path, [region], kafka, topic_prefix, url) as service:
        service.start(["intake", "fleet", "recorder"])
        (service.folders[0] / "roads.npz").unlink()
        [pool] = service.start(["optimizer"])
        with blocking(KafkaClient(service.broker, "town")) as transport:
            transport.send(a_call_before_and_after_road_works(Cad()))
        eventually(lambda: pool.metric("moveup_pool_jobs_total", result="improved"))
        assert pool.metric("moveup_pool_jobs_total", result="failed") == 0
        assert max(len(record.value) for record in service.records(service.topics.scenarios)) < 20_000
        service.recorded("town")
    assert_audited_by_another_process(url, region)
