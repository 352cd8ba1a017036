"""JSON that is polled over HTTP, a page at a time."""

import json
import re
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from moveup.connectors.retries import Away, refused, unanswered
from moveup.connectors.settings import SINCE, Http
from moveup.connectors.sources.cursor import Cursor
from moveup.connectors.sources.source import MOST_ROWS, Batch, Record
from moveup.connectors.state import Place
from moveup.files import FAULT
from moveup.files.json_records import flat_record, records_in
from moveup.files.names import shown

_LARGEST_BYTES = 50_000_000
_MOST_PAGES = 1000
_KNOWN_PATHS = {"arcgis": r"(?i)/(?:feature|map)server/\d+/query/?$", "socrata": r"/resource/[\w-]+\.(?:geo)?json$"}
_DEFAULT_PARAMS = {
    "arcgis": {"where": "1=1", "outFields": "*", "outSR": "4326", "f": "json"},
    "socrata": {"$order": ":id"},  # without an order, its pages may overlap and leave rows out
}
_REMEDIES = dict.fromkeys((401, 403), "Check the token in `headers` or `params`.")
_REMEDIES |= dict.fromkeys((301, 302, 303, 307, 308), "No redirect is followed, lest a token go along. Change `url`.")


class HttpSource:
    def __init__(self, settings: Http) -> None:
        self._settings, self._cursor = settings, Cursor(settings)
        self._url = httpx.URL(settings.url)
        known = (name for name, path in _KNOWN_PATHS.items() if re.search(path, self._url.path))
        self._paging: str = settings.paging or next(known, "link")
        headers = httpx.Headers({"Accept": "application/json"})
        headers.update(settings.headers)
        self._client = httpx.Client(headers=headers, timeout=settings.timeout_seconds)

    def fetch(self, place: Place, now: datetime) -> Batch:
        """All the pages or none, since a snapshot that lacked one would close calls."""
        params = _DEFAULT_PARAMS.get(self._paging, {}) | dict(self._url.params) | self._settings.params
        if self._settings.cursor:
            since = self._since(place, now)
            params = {name: SINCE.sub(since, value) for name, value in params.items()}
        url: httpx.URL | None = self._url.copy_with(params=params)
        records: list[Record] = []
        for _ in range(_MOST_PAGES):
            if url is None:
                return self._cursor.batch(records, place, now) if self._settings.cursor else Batch(records, place)
            url = self._read_page(url, records)
            if len(records) > MOST_ROWS:
                break
        raise Away(f"the answer has over {MOST_ROWS:,} rows or {_MOST_PAGES:,} pages. Ask for less, as with :since.")

    def close(self) -> None:
        self._client.close()

    def _since(self, place: Place, now: datetime) -> str:
        since = self._cursor.since(place, now, keep_offset=self._paging == "link")
        if self._paging == "arcgis" and not isinstance(self._settings.start, int):
            day_ago = now.astimezone(UTC) - timedelta(days=1)
            # Its dates come as milliseconds, but a query takes them as TIMESTAMP 'text'.
            time = datetime.fromtimestamp(since / 1000, UTC) if isinstance(since, int) else since or day_ago
            return time.strftime("%F %T") if isinstance(time, datetime) else time
        since = self._cursor.day_ago(now) if since is None else since
        return since.isoformat().replace("+00:00", "Z") if isinstance(since, datetime) else str(since)

    def _read_page(self, url: httpx.URL, records: list[Record]) -> httpx.URL | None:
        """Adds the page's rows to `records`, and gives the address of the next page."""
        if self._paging == "socrata":
            url = url.copy_merge_params({"$limit": self._settings.page_rows, "$offset": len(records)})
        response, document = self._get(url)
        rows = _rows_in(document)
        records += (flat_record(row) if isinstance(row, dict) else {FAULT: "not a JSON object"} for row in rows)
        if self._paging == "socrata":
            return url if len(rows) >= self._settings.page_rows else None
        if self._paging == "arcgis":
            flags = document.get("properties", document) if isinstance(document, dict) else {}  # GeoJSON nests them
            if not flags.get("exceededTransferLimit"):
                return None
            if not rows or (len(records) > len(rows) and records[-len(rows)] == records[0]):
                raise Away("the layer has more rows than it gives at once, and does not page. Narrow `where`.")
            return url.copy_merge_params({"resultOffset": len(records)})
        following = response.links.get("next", {}).get("url")
        if following and url.join(following).copy_with(raw_path=b"/") != url.copy_with(raw_path=b"/"):
            raise Away("the next page is on another server, to which the token is not sent.")
        return url.join(following) if following else None

    def _get(self, url: httpx.URL) -> tuple[httpx.Response, Any]:
        body = bytearray()
        try:
            with self._client.stream("GET", url) as response:
                if response.status_code != 200:
                    raise refused(response, _REMEDIES.get(response.status_code, ""))
                for part in response.iter_bytes():
                    body += part
                    if len(body) > _LARGEST_BYTES:
                        raise Away(f"the answer has over {_LARGEST_BYTES:,} bytes. Ask for less, as with :since.")
            # Numbers stay as they are written, so that a long id keeps its digits.
            return response, json.loads(body, parse_float=str, parse_int=str, parse_constant=str, strict=False)
        except httpx.HTTPError as error:
            raise unanswered(error) from error
        except (ValueError, RecursionError) as error:
            raise Away("the answer is not JSON. It may be a login page.") from error


def _rows_in(document: Any) -> list[Any]:
    """An answer without a list is a fault, and must not pass for one that says that no call is open."""
    if isinstance(document, dict) and (error := document.get("error") or document.get("errors") or "0") != "0":
        detail = error.get("message", error) if isinstance(error, dict) else document.get("message", error)
        raise Away(f"the answer is an error: {shown(detail, 200)}")  # ArcGIS sends its errors with status 200
    if isinstance(document, dict) and document.get("features") == []:
        return []  # beside it may stand a list that describes the fields
    if (rows := records_in(document)) or _has_empty_list(document):
        return rows
    raise Away("the answer holds no list of rows.")


def _has_empty_list(document: Any) -> bool:
    return document == [] or (isinstance(document, dict) and any(map(_has_empty_list, document.values())))
