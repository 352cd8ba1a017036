"""The client that --url or --kafka names."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from fleet.errors import InputError

if TYPE_CHECKING:
    from moveup.clients.protocol import Client

NO_SERVICE_NAMED = "No service is named. Give --url URL or --kafka HOST:PORT"
_URL = "The service's HTTP API. Its token, if it needs one, is read from MOVEUP_TOKEN."
UrlOption = Annotated[str | None, typer.Option("--url", metavar="URL", help=_URL)]


def given_token() -> str:
    return os.environ.get("MOVEUP_TOKEN", "").strip()


def named_client(region: str, url: str | None, kafka: str | None, prefix: str | None, or_else: str = "") -> "Client":
    from moveup.clients.http import HttpClient
    from moveup.service.settings import Settings

    if url and kafka:
        raise InputError("--url and --kafka are two ways to one service. Give one of them.")
    if url:
        return HttpClient(url, region, given_token())
    settings = Settings.load(kafka=kafka, topic_prefix=prefix)
    if not settings.kafka:
        raise InputError(f"{NO_SERVICE_NAMED}{or_else}.")
    from moveup.clients.kafka import KafkaClient

    return KafkaClient(settings.broker(), region)
