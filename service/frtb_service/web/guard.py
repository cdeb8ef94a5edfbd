"""Keeps other sites from reading the page, framing it, or acting through it."""

from collections.abc import Collection
from ipaddress import ip_address

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # the chart library writes style elements
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def own_site_only(host_names: Collection[str]) -> Middleware:
    known = {"localhost", *map(str.lower, host_names)}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Another site can point a name of its own at us, and is then the "same origin".
        if (name := _host_name(request)) not in known and not _is_ip_address(name):
            raise web.HTTPMisdirectedRequest(
                text="The dashboard does not answer to this name. Add it with --web-host."
            )
        if _is_foreign(request):
            raise web.HTTPForbidden(text="Other sites cannot use the dashboard.")
        # No form can send JSON, and another site's script needs a permission that we never give.
        if request.method == "POST" and request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send application/json.")
        return await handler(request)

    return guard


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    is_data = request.path.startswith("/api/")
    response.headers["Cache-Control"] = "no-store" if is_data else "no-cache"


def _is_foreign(request: web.Request) -> bool:
    if (origin := request.headers.get("Origin")) is not None:
        return origin.partition("://")[2] != request.host  # a proxy may have ended TLS
    is_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
    return request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_link


def _host_name(request: web.Request) -> str:
    try:
        return request.url.host or ""
    except ValueError:
        return ""


def _is_ip_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
