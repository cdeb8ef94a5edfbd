"""The access file: the callers, their roles, and whose tokens are believed."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from frtb_api.identity import Grant, Role
from frtb_api.pem import read_file
from frtb_capital import BadInput
from frtb_capital.errors import explain, quoted
from frtb_capital.portfolio import NAME_LENGTH_MAX, parse_portfolio
from frtb_service.access.tokens import Issuer, IssuerEntry

_Portfolios = list[Annotated[str, AfterValidator(parse_portfolio)]]


class CallerEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    viewer: _Portfolios = []
    trader: _Portfolios = []
    publisher: _Portfolios = []
    risk_control: _Portfolios = []
    trade_id_prefix: str = ""

    def grants(self) -> tuple[Grant, ...]:
        return tuple(Grant(role, root) for role in Role for root in getattr(self, role))


class _File(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    tokens: IssuerEntry | None = None
    callers: dict[str, CallerEntry] = {}


@dataclass(frozen=True)
class Roster:
    callers: dict[str, CallerEntry]
    issuer: Issuer | None
    files: tuple[Path, ...]  # that it was read from


def read_roster(path: Path) -> Roster:
    content = read_file(path, "the access file")
    try:
        file = _File.model_validate(tomllib.loads(content.decode("utf-8-sig")))
        for name in file.callers:
            check_caller_name(name)
        keys = [path.parent / each for each in file.tokens.keys] if file.tokens else []
        return Roster(
            file.callers, Issuer(file.tokens, keys) if file.tokens else None, (path, *keys)
        )
    except ValidationError as error:
        fault = f"{explain(error)} docs/access.md lists the entries."
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        fault = f"It is not TOML in UTF-8: {error}."
    except BadInput as error:
        fault = str(error)
    raise BadInput(f"{path}: {fault}")


def check_caller_name(name: str) -> str:
    """Records keep it as it is, so that no two callers can read alike in them."""
    is_plain = name.isprintable() and name == " ".join(name.split())
    if not (is_plain and 0 < len(name) <= NAME_LENGTH_MAX):
        raise BadInput(
            f"The name {quoted(name)} is blank or too long, or has stray spaces or control "
            "characters. Write it plainly."
        )
    return name
