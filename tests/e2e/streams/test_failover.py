import json
from signal import SIGCONT, SIGSTOP

import pytest

from moveup.clients.blocking import blocking
from moveup.clients.kafka import KafkaClient
from tests.support.served import Cad, town
from tests.support.workers import Service, eventually, refolded_advice, stored_advice


@pytest.fixture
def service(tmp_path, kafka, topic_prefix, postgres_url):
    with Service(tmp_path, [town()], kafka, topic_prefix, postgres_url, policy="ddsm", snapshot_entries=7) as service:
        yield service


def a_job(cad, transport, call_id):
    """The advice of one call at the centre, which the fleet can only give if it remembers where the units are."""
    advice = transport.send([cad.call(call_id), cad.event("dispatch", call_id=call_id, unit="M2")]).advice
    assert [unit.unit for unit in advice[0].units] == ["M2"]
    transport.send([cad.later(3), cad.event("status", unit="M2", status="on_scene"), cad.later(2), *cad.fleet()])


def assert_one_consistent_sequence(service):
    said = {record.value for record in service.records(service.topics.advice)}
    assert sorted(json.loads(advice)["seq"] for advice in said) == list(range(1, len(said) + 1))
    history = service.recorded("town")
    assert refolded_advice(history, "town") == stored_advice(history, "town")


def holds_the_region(worker):
    return worker.metric("moveup_plan_info", region="town") == 1


def test_another_fleet_worker_takes_over_from_one_that_is_paused_or_killed(service):
    _, *fleets = service.start(["intake", "recorder"], ["fleet"], ["fleet"])
    cad = Cad()

    def holder():
        return eventually(lambda: (found := list(filter(holds_the_region, fleets))) and len(found) == 1 and found[0])

    with blocking(KafkaClient(service.broker, "town")) as transport:
        transport.send(cad.fleet())
        a_job(cad, transport, "before")

        paused = holder()
        paused.process.send_signal(SIGSTOP)
        a_job(cad, transport, "while-paused")
        paused.process.send_signal(SIGCONT)
        a_job(cad, transport, "awake")

        holder().process.kill()
        a_job(cad, transport, "after-kill")
    assert_one_consistent_sequence(service)


def test_every_role_resumes_by_itself_after_the_broker_restarts(service, kafka):
    [worker] = service.start([])
    cad = Cad()
    with blocking(KafkaClient(service.broker, "town")) as transport:
        transport.send(cad.fleet())
        a_job(cad, transport, "before")
        kafka.stop()
        try:
            eventually(lambda: "Kafka does not answer." in worker.get("/readyz").json()["problems"])
        finally:
            kafka.start()
        eventually(worker.is_ready)
        jobs = worker.metric("moveup_pool_jobs_total")
        a_job(cad, transport, "after")
        transport.send([cad.free("M4", "East")])
    eventually(lambda: worker.metric("moveup_pool_jobs_total") > jobs)
    assert_one_consistent_sequence(service)
