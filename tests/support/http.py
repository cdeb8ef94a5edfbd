"""One HTTP request, with exactly the headers given."""

from contextlib import closing
from http.client import HTTPConnection, HTTPSConnection

from tests.support.processes import DEADLINE_S

JSON = {"Content-Type": "application/json"}


def ask(url, path, body=None, headers=JSON, tls=None):
    """The status, the text and the headers. With a body it is a POST."""
    address = url.partition("://")[2]
    kind, how = (HTTPSConnection, {"context": tls}) if tls else (HTTPConnection, {})
    with closing(kind(address, timeout=DEADLINE_S, **how)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(errors="replace"), response.headers
