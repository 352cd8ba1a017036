"""`moveup connect`: feed a service from a dispatch system's tables, files and vehicles."""

import asyncio
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleet.errors import InputError
from moveup.cli.service_client import UrlOption, given_token, named_client
from moveup.cli.service_options import KafkaOption, TopicPrefixOption

if TYPE_CHECKING:
    from moveup.connectors.feeds_file import FeedsFile

app = typer.Typer()

_CHECK = "Read each source once, send nothing, and show what was understood."
_LISTEN = "How long --check listens for vehicles."
_STATE = "Where the connector keeps its place. Unless given, beside the feeds file, ending in .state."

StateOption = Annotated[Path | None, typer.Option("--state", metavar="FOLDER", help=_STATE)]


@app.command()
def connect(
    feeds: Annotated[Path, typer.Argument(metavar="FEEDS.toml", help="The sources to read, and how.")],
    url: UrlOption = None,
    kafka: KafkaOption = None,
    topic_prefix: TopicPrefixOption = None,
    check: Annotated[bool, typer.Option("--check", help=_CHECK)] = False,
    listen_seconds: Annotated[int, typer.Option(metavar="N", min=0, max=3600, help=_LISTEN)] = 2,
    state: StateOption = None,
    metrics_host: Annotated[str | None, typer.Option(help="Where /metrics and /readyz listen (127.0.0.1).")] = None,
    metrics_port: Annotated[int | None, typer.Option(help="Their port (the first free one from 9310).")] = None,
) -> None:
    """Feed a service from a dispatch system's database, URL or files and from its vehicles, and post advice back."""
    from moveup.connectors.feeds_file import read_feeds
    from moveup.connectors.process import run_alone
    from moveup.service.log_format import configure_logs
    from moveup.service.settings import Settings

    file = read_feeds(feeds)
    if check:
        return _check(file, listen_seconds)
    service = named_client(file.feeds.region, url, kafka, topic_prefix, or_else=", or --check to send nothing")
    settings = Settings.load(
        kafka=kafka, topic_prefix=topic_prefix, metrics_host=metrics_host, metrics_port=metrics_port
    )
    configure_logs(settings)
    file.secrets.add(given_token())
    file.secrets.hide_from_logs()
    folder = state or file.default_state
    if not asyncio.run(run_alone(file, service, folder, settings.metrics_host, settings.metrics_port)):
        raise typer.Exit(1)
    return None


def _check(file: "FeedsFile", listen_seconds: int) -> None:
    from moveup.connectors.check import Check

    check = Check(file)
    logging.disable()  # the report says it all, and a library's message could hold a secret
    try:
        for line in check.lines(listen_seconds):
            print(line)
    finally:
        logging.disable(logging.NOTSET)
    if check.failed:
        raise InputError(f"{', '.join(check.failed)} cannot be used as written. Nothing was sent.")
    print("Nothing was sent.")
