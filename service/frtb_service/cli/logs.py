"""The log: one line for each record, whatever a user's names hold."""

import json
import logging
from datetime import UTC, datetime

import click

from frtb_service.cli.terminal import printable

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))

    def formatException(self, ei: "logging._SysExcInfoType") -> str:
        """Indented, so that no line of it can pass for a record."""
        lines = printable(super().formatException(ei), lines=True).split("\n")
        return "\n".join(f"  {line}" for line in lines)


class _Json(logging.Formatter):
    """What is given as `extra` becomes fields."""

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        fields = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        extra = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        return json.dumps(extra | fields, default=str)


def start_logging() -> None:
    logging.basicConfig(level=logging.WARNING)
    log_as("text")
    for ours in ("frtb_service", "frtb_streams"):
        logging.getLogger(ours).setLevel(logging.INFO)
    # They log each failed connection attempt, each stall of the event loop, and each bad request.
    for library in ("aiokafka", "faust", "mode", "aiohttp.server"):
        logging.getLogger(library).setLevel(logging.CRITICAL)


def log_as(form: str) -> str:
    formatter = _Json() if form == "json" else _Text("%(asctime)s %(levelname)s %(message)s")
    for handler in logging.getLogger().handlers:
        handler.setFormatter(formatter)
    logging.captureWarnings(form == "json")
    return form


def report_failure(message: str) -> None:
    """A command's last word."""
    if any(isinstance(handler.formatter, _Json) for handler in logging.getLogger().handlers):
        logging.getLogger("frtb_service").error("%s", message)
    else:
        click.echo(f"error: {printable(message, lines=True)}", err=True)
