"""From region folders and settings to the runtime that serves them."""

from collections.abc import Sequence
from pathlib import Path

from moveup.settings import Settings
from replay.regions import load_region
from streams.runtime import Runtime


def open_runtime(folders: Sequence[Path], settings: Settings) -> Runtime:
    """Everything in this process, or with a broker named, the web's side of Kafka. It is not yet started."""
    regions = [load_region(folder) for folder in folders]
    if settings.kafka is None:
        from streams.embedded import EmbeddedRuntime

        return EmbeddedRuntime(regions, settings.database_or_default, settings.options)
    from streams.kafka_runtime import KafkaRuntime

    return KafkaRuntime(regions, settings.broker(), settings.database, settings.options)
