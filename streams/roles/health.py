"""A worker's small web server: /metrics, /healthz and /readyz."""

import errno
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from fleet.errors import InputError

DEFAULT_PORTS = range(9310, 9330)


@asynccontextmanager
async def serve_health(
    host: str, port: int | None, metrics: Callable[[], bytes], problems: Callable[[], list[str]]
) -> AsyncIterator[str]:
    """Yields its URL. With no port named it takes the first free one, so that workers can share a machine."""

    async def exposition(_: web.Request) -> web.Response:
        return web.Response(body=metrics(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def alive(_: web.Request) -> web.Response:
        return web.json_response({"status": "alive"})

    async def ready(_: web.Request) -> web.Response:
        found = problems()
        return web.json_response({"ready": not found, "problems": found}, status=503 if found else 200)

    app = web.Application()
    app.add_routes([web.get("/metrics", exposition), web.get("/healthz", alive), web.get("/readyz", ready)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await _listen(runner, host, [*DEFAULT_PORTS, 0] if port is None else [port])
        yield f"http://{host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, ports: list[int]) -> None:
    for port in ports:
        try:
            await web.TCPSite(runner, host, port).start()
            break
        except OSError as error:
            if error.errno != errno.EADDRINUSE or port == ports[-1]:
                raise InputError(
                    f"Metrics cannot be served on {host}:{port} ({error.strerror}). Change --metrics-port or "
                    "--metrics-host."
                ) from error
