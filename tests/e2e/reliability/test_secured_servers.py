"""Kafka with SASL over TLS or with client certificates, and Postgres with TLS. The certificates are made here."""

import asyncio
import os
import secrets
import shutil
import subprocess
from contextlib import closing

import pytest
from aiokafka.protocol.admin import CreateAclsRequest

from moveup.clients.blocking import blocking
from moveup.clients.kafka import KafkaClient
from moveup.service.settings import Settings
from ops.stack import Kafka, MissingTool, Postgres, free_port
from storage.database import Database, DatabaseUnavailable
from streams.kafka.broker import Broker, BrokerUnreachable
from streams.kafka.topics import prepare_topics
from tests.support.served import Cad, town
from tests.support.stored import sql
from tests.support.workers import Service, eventually

pytestmark = [pytest.mark.kafka, pytest.mark.postgres]

PASSWORD = secrets.token_hex(12)
SCRAM = "SCRAM-SHA-256", "SCRAM-SHA-512"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """An authority, a server and a client that it vouches for, and an authority that vouches for neither."""
    folder = tmp_path_factory.mktemp("keys")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    authority = ["-addext", "keyUsage=keyCertSign"]
    server = [*signed, "-addext", "subjectAltName=IP:127.0.0.1"]
    for name, more in {"ca": authority, "other-ca": authority, "server": server, "client": signed}.items():
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = ["openssl", "req", "-x509", "-subj", f"/CN={name}", *key, "-out", f"{name}.pem", *more]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "store.pem").write_text((folder / "server.key").read_text() + (folder / "server.pem").read_text())
    return folder


@pytest.fixture(scope="module")
def secured_kafka(tmp_path_factory, keys):
    security, listener = "org.apache.kafka.common.security", "listener.name.sasl_ssl"
    users = f'user_moveup="{PASSWORD}" user_limited="{PASSWORD}"'
    settings = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keys / "store.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": keys / "ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
        f"{listener}.sasl.enabled.mechanisms": ",".join(["PLAIN", *SCRAM]),
        f"{listener}.plain.sasl.jaas.config": f"{security}.plain.PlainLoginModule required {users};",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:moveup;User:CN=client",
    }
    settings |= {
        f"{listener}.{m.lower()}.sasl.jaas.config": f"{security}.scram.ScramLoginModule required;" for m in SCRAM
    }
    server = Kafka(
        tmp_path_factory.mktemp("kafka"),
        settings=settings,
        listeners={"SASL_SSL": free_port(), "SSL": free_port()},
        format_arguments=[f"--add-scram={mechanism}=[name=moveup,password={PASSWORD}]" for mechanism in SCRAM],
    )
    try:
        server.start()
        yield server
    except MissingTool as error:
        pytest.skip(str(error))
    finally:
        server.kill()


@pytest.fixture(scope="module")
def secured_postgres(tmp_path_factory, keys):
    """It takes no connection without TLS."""
    server = Postgres(tmp_path_factory.mktemp("postgres"), settings={"fsync": "off"})
    try:
        server.start()
        if sql(server.url(), "SELECT setting FROM pg_settings WHERE name = 'ssl_library'") == [""]:
            pytest.skip("This Postgres is built without TLS: `apt-get install postgresql`.")
        server.stop()
        data = server.home / "data"
        for name, copy in {"server.pem": "server.crt", "server.key": "server.key"}.items():
            os.chown(shutil.copy(keys / name, data / copy), data.stat().st_uid, -1)
        (data / "pg_hba.conf").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
        server.settings["ssl"] = "on"
        server.start()
        yield server
    finally:
        server.erase()


def signing_in(server, keys, **changes):
    settings = {
        "kafka": f"127.0.0.1:{server.listeners['SASL_SSL']}",
        "kafka_ca_file": keys / "ca.pem",
        "kafka_username": "moveup",
        "kafka_password": PASSWORD,
    }
    return settings | changes


def with_certificate(server, keys, **changes):
    files = {"kafka_ca_file": "ca.pem", "kafka_cert_file": "client.pem", "kafka_key_file": "client.key"}
    return {"kafka": f"127.0.0.1:{server.listeners['SSL']}"} | {k: keys / v for k, v in files.items()} | changes


@pytest.mark.parametrize(
    ("access", "changes"),
    [(signing_in, {}), (signing_in, {"kafka_sasl_mechanism": "SCRAM-SHA-512"}), (with_certificate, {})],
    ids=["plain", "scram", "certificate"],
)
def test_every_role_works_over_tls(
    secured_kafka, secured_postgres, keys, tmp_path, topic_prefix, moveup, access, changes
):
    settings, name = access(secured_kafka, keys, **changes), topic_prefix.replace("-", "_")
    database = f"{secured_postgres.create_database(name)}?sslmode=verify-full&sslrootcert={keys / 'ca.pem'}"
    with Service(tmp_path, [town()], secured_kafka, topic_prefix, database, log_level="debug") as service:
        service.environment |= {f"MOVEUP_{name.upper()}": str(value) for name, value in settings.items()}
        [worker] = service.start([])
        cad = Cad()
        with blocking(KafkaClient(Settings.load(**settings, topic_prefix=topic_prefix).broker(), "town")) as transport:
            assert transport.send([*cad.fleet(), cad.call("c1")]).advice[0].units[0].unit == "M2"
        service.recorded("town")
        assert moveup("audit", "--database", database).status == 0
        log = worker.log.read_text()
        assert PASSWORD not in log
        assert (secured_postgres.home / "password").read_text() not in log


def test_the_other_scram_mechanism_signs_in_too(secured_kafka, keys, topic_prefix):
    settings = signing_in(secured_kafka, keys, kafka_sasl_mechanism="SCRAM-SHA-256", topic_prefix=topic_prefix)
    assert asyncio.run(prepare_topics(Settings.load(**settings, partitions=1).broker())).journal_id


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("password", "Invalid username or password"),
        ("scram password", "invalid credentials"),
        ("authority", "certificate verify failed"),
        ("host name", "Hostname mismatch"),
        ("no tls", "refused the connection"),
        ("no user", "refused the connection"),
        ("no certificate", "refused the connection"),
    ],
)
def test_a_mistake_in_kafkas_settings_is_refused_with_its_cause(secured_kafka, keys, mistake, words):
    changes = {
        "password": {"kafka_password": "wrong"},
        "scram password": {"kafka_password": "wrong", "kafka_sasl_mechanism": "SCRAM-SHA-512"},
        "authority": {"kafka_ca_file": keys / "other-ca.pem"},
        "host name": {"kafka": f"localhost:{secured_kafka.listeners['SASL_SSL']}"},
        "no tls": {"kafka_ca_file": None},
        "no user": {"kafka_username": None, "kafka_password": None},
        "no certificate": {"kafka_cert_file": None, "kafka_key_file": None},
    }
    access = with_certificate if mistake == "no certificate" else signing_in
    settings = Settings.load(**access(secured_kafka, keys, **changes[mistake]))
    with pytest.raises(BrokerUnreachable, match=f"{words}.*MOVEUP_KAFKA_") as refusal:
        asyncio.run(prepare_topics(settings.broker()))
    assert PASSWORD not in str(refusal.value)


@pytest.mark.parametrize(
    ("query", "words"),
    [("sslmode=disable", "no encryption"), ("sslmode=verify-full&sslrootcert={keys}/other-ca.pem", "verify failed")],
)
def test_postgres_is_not_used_in_the_clear_or_on_another_authoritys_word(secured_postgres, keys, query, words):
    url = f"{secured_postgres.url()}?{query.format(keys=keys)}"
    with closing(Database(url)) as database, pytest.raises(DatabaseUnavailable, match=words) as refusal:
        database.reading().__enter__()
    assert refusal.value.refused, "a recorder would wait for ever"


def allow(server, user, resource, name, *operations):
    """Add ACLs for every topic or group that begins with the name. aiokafka has the request, and no method for it."""
    kinds, codes = {"topic": 2, "group": 3}, {"Read": 3, "Write": 4, "Create": 5, "DescribeConfigs": 10}
    prefixed, allowed = 4, 3

    async def create():
        async with Broker(server.address).admin() as admin:
            for operation in operations:
                request = CreateAclsRequest(
                    kinds[resource], name, prefixed, f"User:{user}", "*", codes[operation], allowed
                )
                assert [code for code, _ in (await admin._send_request(request)).creation_responses] == [0]

    asyncio.run(create())


def test_a_missing_group_acl_is_named_and_the_documented_acls_suffice(secured_kafka, keys, tmp_path, topic_prefix):
    allow(secured_kafka, "limited", "topic", f"{topic_prefix}.", "Read", "Write", "Create", "DescribeConfigs")
    settings = signing_in(secured_kafka, keys, kafka_username="limited")
    with Service(tmp_path, [town()], secured_kafka, topic_prefix, f"sqlite:///{tmp_path / 'moveup.db'}") as service:
        service.environment |= {f"MOVEUP_{name.upper()}": str(value) for name, value in settings.items()}
        [worker] = service.start(["intake", "fleet"], wait=False)
        refusal = f"Kafka refuses this user the consumer group {topic_prefix}.intake"
        eventually(lambda: refusal in worker.log.read_text())
        problems = worker.get("/readyz").text
        assert (refusal in problems, "does not answer" in problems) == (True, False)

        allow(secured_kafka, "limited", "group", f"{topic_prefix}.", "Read")
        eventually(worker.is_ready)
        with blocking(KafkaClient(service.broker, "town")) as transport:
            assert transport.send([*(cad := Cad()).fleet(), cad.call("c1")]).advice[0].units[0].unit == "M2"
        assert "not checked" not in worker.log.read_text()
