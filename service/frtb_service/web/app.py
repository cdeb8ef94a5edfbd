"""The dashboard's routes."""

import asyncio
from collections.abc import Collection
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ValidationError

from frtb_capital import BadInput
from frtb_service.web.feed import feed
from frtb_service.web.gateway import GATEWAY, Gateway, call, failures_as_json
from frtb_service.web.guard import add_headers, own_site_only

M = TypeVar("M", bound=BaseModel)

_STATIC = Path(__file__).with_name("static")
_REQUEST_BYTES_MAX = 16 * 2**20


def make_app(gateway: Gateway, host_names: Collection[str]) -> web.Application:
    middlewares = own_site_only(host_names), failures_as_json
    app = web.Application(middlewares=middlewares, client_max_size=_REQUEST_BYTES_MAX)
    app[GATEWAY] = gateway
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", _file(_STATIC / "index.html")),
            web.get("/plotly.js", _file(_chart_library())),
            web.static("/static", _STATIC),
            web.get("/api/feed", feed),
            web.post("/api/order", _order),
            web.post("/api/report", _report),
            web.post("/api/{name}", call),
        ]
    )
    return app


def _chart_library() -> Path:
    """Plotly's package ships its JavaScript. None of its Python is run."""
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def _file(path: Path) -> Handler:
    async def handler(_: web.Request) -> web.FileResponse:
        return web.FileResponse(path)

    return handler


async def _order(request: web.Request) -> web.Response:
    setup = await (await request.app[GATEWAY].client_of(request)).setup()
    await _import_aside("orders")
    from frtb_service.web.orders import Dropped, read_order

    dropped = await _read(request, Dropped)
    return web.json_response(await asyncio.to_thread(read_order, dropped, setup))


async def _report(request: web.Request) -> web.Response:
    await _import_aside("downloads")
    from frtb_service.web.downloads import Wanted, report_file

    client = await request.app[GATEWAY].client_of(request)
    return web.Response(body=await report_file(await _read(request, Wanted), client))


async def _import_aside(module: str) -> None:
    """Polars is slow to import, and the figures must keep flowing."""
    await asyncio.to_thread(import_module, f"{__package__}.{module}")


async def _read(request: web.Request, kind: type[M]) -> M:
    try:
        return kind.model_validate_json(await request.read())
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "The request"
        raise BadInput(f"{where}: {fault['msg']}.") from None
