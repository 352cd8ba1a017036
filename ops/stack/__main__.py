"""`python -m ops.stack start|stop|status`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from ops.stack import Kafka, Postgres, StackError

app = typer.Typer(help="Kafka and Postgres on loopback, without Docker.", add_completion=False)
Folder = Annotated[Path, typer.Option(help="Where the servers keep their data and logs.")]
DEFAULT_FOLDER = Path(__file__).parents[2] / ".stack"
DATABASE = "moveup"


def _servers(folder: Path) -> tuple[Kafka, Postgres]:
    file = folder / "ports.json"
    ports = json.loads(file.read_text()) if file.exists() else {"kafka": 9092, "postgres": 54329}
    return Kafka(folder / "kafka", ports["kafka"]), Postgres(folder / "postgres", ports["postgres"])


@app.command()
def start(folder: Folder = DEFAULT_FOLDER, kafka_port: int | None = None, postgres_port: int | None = None) -> None:
    """Start whichever server is not running, and print the settings that point moveup at both."""
    kafka, postgres = _servers(folder)
    for server, port in ((kafka, kafka_port), (postgres, postgres_port)):
        if port and port != server.port:
            server.stop()
            server.port = port
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "ports.json").write_text(json.dumps({"kafka": kafka.port, "postgres": postgres.port}))
    typer.echo("Starting Kafka and Postgres. The first time, this fetches Kafka's jars.", err=True)
    kafka.start()
    postgres.start()
    postgres.create_database(DATABASE)
    status(folder)


@app.command()
def stop(folder: Folder = DEFAULT_FOLDER) -> None:
    """Stop both servers. Their data stays."""
    for server in _servers(folder):
        server.stop()


@app.command()
def status(folder: Folder = DEFAULT_FOLDER) -> None:
    """Print the settings as shell exports; exit 1 unless both servers run."""
    kafka, postgres = _servers(folder)
    if stopped := [server.name for server in (kafka, postgres) if server.process is None]:
        typer.echo(f"Not running: {', '.join(stopped)}.", err=True)
        raise typer.Exit(1)
    typer.echo(f"export MOVEUP_KAFKA={kafka.address}\nexport MOVEUP_DATABASE={postgres.url(DATABASE)}")


if __name__ == "__main__":
    try:
        app()
    except StackError as error:
        raise SystemExit(str(error)) from error
