"""The dashboard and the API's own page, with every file that they load, so that neither needs the internet."""

from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from moveup.web.settings import WebSettings

_STATIC = Path(__file__).with_name("static")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self' data:"
)


def add_pages(app: FastAPI, settings: WebSettings) -> None:
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/libraries/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/libraries/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
    _add_page(app, "/", "index.html", f"{_POLICY} {settings.tiles_origin}".strip())
    _add_page(app, "/docs", "docs.html", _POLICY)


def _add_page(app: FastAPI, path: str, file: str, policy: str) -> None:
    @app.api_route(path, methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(_STATIC / file, headers={"Content-Security-Policy": policy})
