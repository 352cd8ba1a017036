"""`moveup dead-letters list` and `moveup dead-letters resend`"""

import asyncio
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from fleet.errors import InputError
from moveup.cli.output import printable
from moveup.cli.service_client import NO_SERVICE_NAMED, given_token
from moveup.cli.service_options import DatabaseOption, KafkaOption, TopicPrefixOption

if TYPE_CHECKING:
    from moveup.service.settings import Settings
    from storage.archive import Archive
    from storage.rows import DeadLetter

app = typer.Typer(name="dead-letters", help="What was refused or set aside.", no_args_is_help=True)

Region = Annotated[str | None, typer.Option("--region", metavar="NAME", help="Only this region's.")]
Cause = Annotated[str | None, typer.Option("--cause", metavar="TEXT", help="Only those whose cause holds this text.")]
_URL = "Send through this service's HTTP API, not Kafka. Its token, if it needs one, is read from MOVEUP_TOKEN."
_SHOWN_CHARACTERS = 300


@app.command("list")
def list_letters(
    region: Region = None,
    cause: Cause = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line, with the whole message.")] = False,
    database: DatabaseOption = None,
    kafka: KafkaOption = None,
    topic_prefix: TopicPrefixOption = None,
) -> None:
    """Show each with its cause, oldest first. They come from the database, or from Kafka if only that is named."""
    from moveup.service.settings import Settings
    from streams.admin.dead_letters import id_of
    from streams.kafka.encoding import encode_dead_letter

    count = 0
    with _source(Settings.load(database=database, kafka=kafka, topic_prefix=topic_prefix)) as (letters, _):
        for letter in _matching(letters, region, cause):
            count += 1
            if as_json:
                print(json.dumps({"id": id_of(letter)} | json.loads(encode_dead_letter(letter))))
                continue
            place = f"{letter.topic}[{letter.partition}] offset {letter.offset}"
            print(printable(f"{id_of(letter)}  {letter.time:%Y-%m-%dT%H:%M:%SZ}  {letter.region or '-'}  {place}"))
            print(printable(f"  cause:   {letter.cause}"))
            print(printable(f"  message: {letter.payload[:_SHOWN_CHARACTERS].decode(errors='replace')}"))
    print(f"Dead letters: {count:,}.", file=sys.stderr)


@app.command()
def resend(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="As `list` shows them.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every one, or all that match.")] = False,
    region: Region = None,
    cause: Cause = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help=_URL)] = None,
    database: DatabaseOption = None,
    kafka: KafkaOption = None,
    topic_prefix: TopicPrefixOption = None,
) -> None:
    """Send events again as they were, once the cause is mended. Exits 1 if some could not be sent or were refused."""
    from moveup.service.resend import resend_letters
    from moveup.service.settings import Settings
    from streams.admin.dead_letters import id_of

    settings = Settings.load(database=database, kafka=kafka, topic_prefix=topic_prefix)
    if bool(ids) == everything:
        raise InputError("Say which to send: either their ids from `moveup dead-letters list`, or --all.")
    if not (url or settings.kafka):
        raise InputError(f"{NO_SERVICE_NAMED}.")
    taken = 0
    with _source(settings) as (letters, archive):
        chosen = [letter for letter in _matching(letters, region, cause) if not ids or id_of(letter) in ids]
        if unknown := set(ids or ()) - set(map(id_of, chosen)):
            raise InputError(f"There is no dead letter {min(unknown)!a}, so none was sent. See `dead-letters list`.")
        for result in resend_letters(chosen, archive, settings, url, given_token()):
            taken += result.taken
            print(printable(f"{id_of(result.letter)}  {result.outcome}"))
    print(f"Taken: {taken:,} of {len(chosen):,}.", file=sys.stderr)
    raise typer.Exit(0 if taken == len(chosen) else 1)


@contextmanager
def _source(settings: "Settings") -> Iterator[tuple[Iterable["DeadLetter"], "Archive | None"]]:
    from moveup.service.open_database import open_archive
    from streams.admin.dead_letters import on_topic

    if settings.kafka and not settings.database:
        yield asyncio.run(on_topic(settings.broker())), None
    else:
        with open_archive(settings) as archive:
            yield archive.dead_letters(), archive


def _matching(letters: Iterable["DeadLetter"], region: str | None, cause: str | None) -> Iterator["DeadLetter"]:
    return (letter for letter in letters if region in (None, letter.region) and (cause or "") in letter.cause)
