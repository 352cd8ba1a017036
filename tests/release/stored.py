"""What each release stored, and how it is looked at."""

from pathlib import Path

STORED = Path(__file__).with_name("releases")


def history_of(client):
    def get(path):
        return client.get(f"/v1/regions/town{path}").raise_for_status().json()

    view = get("")
    return {
        "view": {part: view[part] for part in ("seq", "plan", "units", "calls", "advice", "alerts")},
        "advice": get("/advice")["items"],
        "calls": get("/calls")["items"],
    }
