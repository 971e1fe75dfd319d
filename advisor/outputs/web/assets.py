"""The page's own files, and the chart library from the installed plotly package."""

import asyncio
import gzip
import zlib
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web

_STATIC = Path(__file__).parent / "static"
# Not `mimetypes`: on Windows it reads the registry, where scripts are often text/plain.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def plotly_script() -> Path:
    """Found without importing plotly, which would cost the daemon memory for nothing."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise web.HTTPNotFound(text="The plotly package is not installed.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def _compress(path: Path) -> bytes:
    return gzip.compress(path.read_bytes(), compresslevel=5, mtime=0)


class Assets:
    """Each file is read and compressed once, when it is first asked for."""

    def __init__(self) -> None:
        files = (path for path in _STATIC.rglob("*") if path.suffix in _TYPES)
        self._paths = {path.relative_to(_STATIC).as_posix(): path for path in files}
        self._compressed: dict[str, bytes] = {}
        self._loading = asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        """The page, and what it loads."""
        return [web.get("/", self._serve), web.get("/page/static/{name:.+}", self._serve)]

    async def _serve(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        path = plotly_script() if name == "plotly.min.js" else self._paths.get(name)
        if path is None:
            raise web.HTTPNotFound
        async with self._loading:
            if name not in self._compressed:
                self._compressed[name] = await asyncio.to_thread(_compress, path)
        body = self._compressed[name]
        # Browsers keep the file but ask each time, so an upgrade never mixes versions.
        tag = f'W/"{zlib.crc32(body):08x}"'
        headers = {"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers=headers)
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        else:
            body = await asyncio.to_thread(gzip.decompress, body)
        kind = _TYPES[path.suffix]
        return web.Response(body=body, headers=headers, content_type=kind, charset="utf-8")
