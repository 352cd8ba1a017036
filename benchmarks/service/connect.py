"""The connector as a process: the time from a row's commit to its advice, and the cost of a fleet's fixes."""

import argparse
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import reduce
from operator import xor
from pathlib import Path

import httpx
import psutil
import psycopg
from prometheus_client.parser import text_string_to_metric_families

from moveup.regions import save_region
from moveup.regions.generated import generated_city
from ops.stack import Postgres, free_port

POLL_SECONDS = 1
FEEDS = """
region = "{region}"
[[sql]]
url = "{database}"
query = "SELECT * FROM calls WHERE changed >= :since"
cursor = "changed"
every_seconds = {every}
[[gps]]
listen = "udp://127.0.0.1:{port}"
units = {units}
"""
TABLE = """CREATE TABLE calls (call_id text, received timestamptz, lat float, lon float, priority text, outcome text,
    changed timestamptz)"""


@contextmanager
def started(port: int, *arguments: object) -> Iterator[psutil.Process]:
    process = psutil.Popen([sys.executable, "-m", "moveup", *map(str, arguments)], stderr=subprocess.DEVNULL)
    try:
        while not is_ready(port):
            if process.poll() is not None:
                raise SystemExit(f"moveup {arguments[0]} ended while starting.")
            time.sleep(0.3)
        yield process
    finally:
        process.terminate()
        process.wait()


def is_ready(port: int) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"http://127.0.0.1:{port}/readyz").is_success
    return False


def seconds_to_advice(cad: psycopg.Connection, api: httpx.Client, region: str, place: tuple, calls: int) -> list[float]:
    """Each call is committed at a random moment of the poll's interval, and cancelled once it has been advised."""
    draw, seconds = random.Random(0), []
    with api.stream("GET", f"/v1/regions/{region}/stream") as stream:
        lines = stream.iter_lines()
        for number in range(calls + 1):
            time.sleep(draw.uniform(0, POLL_SECONDS))
            cad.execute("INSERT INTO calls VALUES (%s, now(), %s, %s, 'urgent', NULL, now())", [f"c{number}", *place])
            committed = time.monotonic()
            next(line for line in lines if f'"call_id":"c{number}"' in line)
            seconds.append(time.monotonic() - committed)
            cad.execute("UPDATE calls SET outcome = 'cancelled', changed = now() WHERE outcome IS NULL")
    return seconds[1:]  # the first one loads the engine's compiled code


def send_fixes(port: int, places: list[tuple[float, float]], seconds: int) -> None:
    """Every vehicle reports once a second, spread over the second."""
    start = time.time()
    with socket.socket(type=socket.SOCK_DGRAM) as router:
        for second in range(seconds):
            for number, (lat, lon) in enumerate(places):
                time.sleep(max(0, start + second + number / len(places) - time.time()))
                place = f"{round(lat * 1e5) + 10 * second:+08d}{round(lon * 1e5):+09d}"
                report = f">RPV{int(start + second) % 86_400:05d}{place}02500012;ID=M{number};*".encode()
                router.sendto(report + b"%02X<" % reduce(xor, report), ("127.0.0.1", port))


def metric(port: int, name: str, **labels: str) -> float:
    families = text_string_to_metric_families(httpx.get(f"http://127.0.0.1:{port}/metrics").text)
    return sum(s.value for family in families for s in family.samples if (s.name, s.labels) == (name, labels))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=40)
    parser.add_argument("--vehicles", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=30)
    options = parser.parse_args()
    region, (web, health, gps) = generated_city(), (free_port() for _ in range(3))
    posts = [(post.lat, post.lon) for post in region.posts]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        save_region(region, folder / "region")
        stack.callback((postgres := Postgres(folder / "cad")).erase)
        postgres.start()
        cad = stack.enter_context(psycopg.connect(postgres.url(), autocommit=True))
        cad.execute(TABLE)
        units = [f"M{number}" for number in range(options.vehicles)]
        feeds = FEEDS.format(region=region.name, database=postgres.url(), every=POLL_SECONDS, port=gps, units=units)
        (folder / "feeds.toml").write_text(feeds)
        url, database = f"http://127.0.0.1:{web}", f"sqlite:///{folder / 'moveup.db'}"
        service = stack.enter_context(started(web, "serve", folder / "region", "--port", web, "--database", database))
        connector = stack.enter_context(
            started(health, "connect", folder / "feeds.toml", "--url", url, "--metrics-port", health)
        )
        api = stack.enter_context(httpx.Client(base_url=url, timeout=300))
        free = {"type": "status", "region": region.name, "time": time.time(), "status": "available"}
        fleet = [
            free | {"id": unit, "unit": unit, "post": post.id}
            for unit, post in zip(units[:12], region.posts, strict=False)
        ]
        api.post("/v1/events?wait=true", json=fleet).raise_for_status()

        waits = seconds_to_advice(cad, api, region.name, posts[0], options.calls)
        print(f"Commit to advice, polling every {POLL_SECONDS} s: median {statistics.median(waits):.2f} s, ", end="")
        print(f"worst {max(waits):.2f} s, of {len(waits)} calls.")

        processes, start = {"connector": connector, "service": service}, time.monotonic()
        before = {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}
        send_fixes(gps, [posts[number % len(posts)] for number in range(options.vehicles)], options.seconds)
        for name, process in processes.items():
            share = (sum(process.cpu_times()[:2]) - before[name]) / (time.monotonic() - start)
            print(f"With {options.vehicles} fixes a second, the {name} uses {share:.1%} of a core.")
        heard = metric(health, "moveup_connector_gps_messages_total", source="gps-1", outcome="fix")
        print(f"It heard {heard:,.0f} of {options.vehicles * options.seconds:,} fixes, and holds ", end="")
        print(f"{connector.memory_info().rss / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
