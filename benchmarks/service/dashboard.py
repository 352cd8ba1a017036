"""The browser's work to keep the dashboard current, on the generated city's streets with 200 units that all move."""

import argparse
import shutil
import statistics
import tempfile
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import httpx
import numpy as np
from playwright.sync_api import Page, sync_playwright

from fleet.messages.events import Status
from moveup.regions.generated import FIRST_MORNING, generated_city, on_streets
from moveup.web.server import serving
from streams.embedded.runtime import EmbeddedRuntime
from streams.options import Options

UNITS, FREE_UNITS, ROUNDS = 200, 100, 16
BUSY = (Status.EN_ROUTE, Status.ON_SCENE, Status.TRANSPORTING, Status.AT_HOSPITAL)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


class Feed:
    def __init__(self, client: httpx.Client, runtime: EmbeddedRuntime) -> None:
        self.client = client
        [self.region] = runtime.regions.values()
        self.random = np.random.default_rng(0)
        self.now = FIRST_MORNING + timedelta(hours=8)

    def scatter(self, *, signing_on: bool = False) -> str:
        """Put every unit in another zone, which repaints far more than a real feed would. Gives the new clock."""
        self.now += timedelta(seconds=5)
        events = []
        for number, zone in enumerate(self.random.choice(len(self.region.zones), UNITS)):
            place, post = self.region.zones[zone], self.region.posts[number % len(self.region.posts)]
            event = {"id": f"{self.now}-{number}", "type": "status", "region": self.region.name, "unit": f"U{number}"}
            event |= {"time": self.now.isoformat(), "lat": place.lat, "lon": place.lon}
            if signing_on:
                event |= (
                    {"status": "available", "post": post.id} if number < FREE_UNITS else {"status": BUSY[number % 4]}
                )
            events.append(event)
        self.client.post("/v1/events?wait=true", json=events).raise_for_status()
        return f"{self.now:%H:%M:%S}"


def report(name: str, page: Page, act: Callable[[int], object]) -> None:
    """The page's main thread in processor time, so that other load on the machine counts for little."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_ms() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return float(next(1000 * metric["value"] for metric in metrics if metric["name"] == "TaskDuration"))

    costs = []
    for number in range(ROUNDS):
        before = busy_ms()
        act(number)
        page.evaluate(TWO_FRAMES)
        costs.append(busy_ms() - before)
    print(f"{name:<28} median {statistics.median(costs):5.1f} ms   worst {max(costs):5.1f} ms")
    session.detach()


def measure(page: Page, feed: Feed) -> None:
    def update(_: int) -> None:
        page.wait_for_function(
            "(time) => document.getElementById('time').textContent === time", arg=feed.scatter(), polling=200
        )

    print(f"{len(feed.region.zones):,} zones, {page.locator('#map .unit').count()} units, 1920 × 1080, no GPU")
    report("a view with every unit moved", page, update)
    page.mouse.move(430, 500)
    page.mouse.down()
    report("a step of a drag", page, lambda number: page.mouse.move(440 + 5 * number, 500))
    page.mouse.up()

    def zoom(number: int) -> None:
        page.get_by_role("button", name="Zoom out" if number % 2 else "Zoom in").click()
        page.wait_for_timeout(1000)  # for the animation and the roads

    report("a zoom, with its roads", page, zoom)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", type=Path, help="also save the page as a PNG file")
    screenshot = parser.parse_args().screenshot
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        runtime = EmbeddedRuntime(
            [on_streets(generated_city())],
            f"sqlite:///{folder}/moveup.db",
            Options("events", "dmexclp", pool_threads=0),
        )
        with serving(runtime, port=0) as url, httpx.Client(base_url=url, timeout=120) as client:
            feed = Feed(client, runtime)
            feed.scatter(signing_on=True)
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
            page = browser.new_page(viewport={"width": 1920, "height": 1080}, color_scheme="dark")
            page.goto(url)
            page.wait_for_selector(".road-name")
            if screenshot:
                page.screenshot(path=screenshot)
            measure(page, feed)
            browser.close()


if __name__ == "__main__":
    main()
