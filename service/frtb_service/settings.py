"""What a server or a worker is started with."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from frtb_capital import BadInput, RuleSet, built_in_rules, parse_rules
from frtb_capital.crif.fit import parse_made_for
from frtb_capital.rules import BUILT_IN, FILE_BYTES_MAX
from frtb_formats.methods import DEFAULT_METHOD

LOCAL_KAFKA = "local"

_HOST_AND_PORT = r"(\[[0-9a-fA-F:]+\]|[\w.\-]+):(\d{1,5})"

Topic = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{0,200}$")]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    rules: RuleSet
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = "USD"
    as_of: date | None = None
    method: str = DEFAULT_METHOD
    data: Path = Path("frtb-data")
    redis: Annotated[str | None, Field(repr=False)] = None  # it may hold a password
    redis_timeout: Annotated[float, Field(ge=0.1, le=3_600)] = 15
    kafka: str | None = None
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$")] = "frtb"
    kafka_tls: bool = False
    kafka_ca: Path | None = None
    kafka_cert: Path | None = None
    kafka_key: Path | None = None
    kafka_sasl: str = ""
    kafka_user: str = ""
    kafka_password_file: Path | None = None
    session_timeout: Annotated[float, Field(ge=1, le=300)] = 6
    trade_topic: Topic = ""
    market_topic: Topic = ""
    partitions: Annotated[int, Field(ge=1, le=256)] = 4
    listen: str = "127.0.0.1:50051"
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    access: Path | None = None
    allow_anonymous: bool = False
    web: bool = False
    web_listen: str | None = None
    web_host: tuple[str, ...] = ()
    worker: bool = True
    waive_unpriced: bool = False
    closes: Path | None = None
    restore: Path | None = None
    rebuild: bool = False
    skip_crif: bool = False
    crif_for: str = ""
    reconcile_every: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    history_every: Annotated[float, Field(ge=0.1, allow_inf_nan=False)] = 30
    metrics: str | None = None
    log_format: str = "text"
    max_lag: Annotated[float, Field(ge=1, allow_inf_nan=False)] = 5
    max_watchers: Annotated[int, Field(ge=1)] = 10_000
    max_nodes: Annotated[int, Field(ge=1)] = 100_000
    grace: Annotated[float, Field(ge=0, le=3_600)] = 5

    @field_validator("listen", "web_listen", "metrics")
    @classmethod
    def _one_address(cls, address: str) -> str:
        if not _is_address(address):
            raise ValueError("write HOST:PORT, such as 127.0.0.1:50051")
        return address

    @field_validator("kafka")
    @classmethod
    def _brokers(cls, hosts: str | None) -> str | None:
        if hosts is None or hosts == LOCAL_KAFKA:
            return hosts
        brokers = [host.strip().removeprefix("kafka://") for host in hosts.split(",")]
        if not all(map(_is_address, brokers)):
            raise ValueError("write local, or HOST:PORT with commas between brokers")
        return ",".join(brokers)

    @field_validator("crif_for")
    @classmethod
    def _made_for(cls, text: str) -> str:
        try:
            parse_made_for(text)
        except BadInput as fault:
            raise ValueError(str(fault).removesuffix(".")) from None
        return text

    @property
    def has_own_topic(self) -> bool:
        return self.trade_topic in ("", f"{self.name}-trades")

    @property
    def topic_names(self) -> tuple[str, str]:
        return self.trade_topic or f"{self.name}-trades", self.market_topic or f"{self.name}-market"

    @classmethod
    def from_flags(cls, **flags: Any) -> Self:
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            faults = (
                f"--{str(fault['loc'][0]).replace('_', '-')}: {fault['msg']}."
                for fault in error.errors()
            )
            raise BadInput(" ".join(faults).replace("Value error, ", "")) from None


def load_rules(name_or_path: str) -> RuleSet:
    if name_or_path in BUILT_IN:
        return built_in_rules(name_or_path)
    try:
        with Path(name_or_path).open("rb") as file:
            json = file.read(2 * FILE_BYTES_MAX)  # enough for it to be refused
    except OSError:
        raise BadInput(
            f"--rules {name_or_path} is neither a built-in rule set ({', '.join(BUILT_IN)}) "
            "nor a file that can be read."
        ) from None
    return parse_rules(json.removeprefix(b"\xef\xbb\xbf"), name_or_path)


def _is_address(text: str) -> bool:
    match = re.fullmatch(_HOST_AND_PORT, text)
    return match is not None and int(match[2]) < 2**16
