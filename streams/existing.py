"""The topics of a service that has already run. A command that only tends them must not create them."""

from fleet.errors import InputError
from streams.broker import Broker
from streams.topics import Layout, Topics, prepare_topics


async def existing_layout(broker: Broker, journal_id: str | None = None) -> Layout:
    """With a database's `journal_id`, these must be the topics that it records."""
    journal = Topics(broker.topic_prefix).journal
    async with broker.admin() as admin:
        if journal not in await admin.list_topics():
            raise InputError(f"Kafka at {broker.servers} has no topic {journal}. Check --kafka and --topic-prefix.")
    layout = await prepare_topics(broker)
    if journal_id not in (None, layout.journal_id):
        raise InputError(
            f"The database records another journal than {journal}. Pass the --kafka and --topic-prefix that it was "
            "used with, or --url for an embedded service."
        )
    return layout
