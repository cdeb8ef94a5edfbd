"""A rule set made from another by changing some of its entries."""

from collections.abc import Mapping
from copy import deepcopy
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from frtb_capital.errors import BadInput, named, quoted
from frtb_capital.rules.entries import Path, as_data, keys_by_name, mirrored
from frtb_capital.rules.schema import RuleSet

_FAULTS_LISTED = 5


def override_rules(base: RuleSet, changes: Mapping[str, Any]) -> RuleSet:
    """`changes` holds JSON values by entry. A name may be dotted, or spelt as nested objects.

    An object changes only the parts that it names, and any other value replaces. Where the keys
    are the user's, null removes one and an empty object all. A fault raises `BadInput`.
    """
    data = as_data(base, blank_citations=True)
    # Figures name their rules, and must not pass for the base's.
    data |= {"id": f"{base.id} (changed)", "title": f"{base.title}, changed"}
    editor = _Editor(data)
    for name, value in changes.items():
        editor.change(data, (), name, value)
    try:
        return RuleSet.model_validate(data)
    except ValidationError as error:
        faults = (
            f"{editor.name(fault['loc'])}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()[:_FAULTS_LISTED]
        )
        raise BadInput("; ".join(faults) + ".") from None


class _Editor:
    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._changed: dict[Path, Any] = {}

    def change(self, node: Any, path: Path, name: str, value: Any) -> None:
        """Change the entry that `name` leads to from `node`, which is at `path`."""
        keys = keys_by_name(node, path, self._data)
        if keys is None:
            raise _fault(path, f"has no part {quoted(name)}. Give its whole value")
        # A key may hold a dot itself, as the tenor 0.5Y does.
        step = max((key for key in keys if f"{name}.".startswith(f"{key}.")), key=len, default="")
        if not step:
            self._add(node, path, name, value, list(keys))
            return
        part, path = node[keys[step]], (*path, step)
        if step != name:
            self.change(part, path, name[len(step) + 1 :], value)
        elif isinstance(value, Mapping) and (value or _is_table(part)):
            for inner, inner_value in value.items():
                self.change(part, path, inner, inner_value)
        else:
            self._replace(node, keys[step], path, value)

    def name(self, location: tuple[int | str, ...]) -> str:
        """Of the place where pydantic found a fault."""
        node: Any = self._data
        path: Path = ()
        for key in location:
            names = {at: name for name, at in (keys_by_name(node, path, self._data) or {}).items()}
            node = node[key] if key in names else None
            path = (*path, names.get(key, str(key)))
        return ".".join(map(named, path)) or "the whole"

    def _add(self, node: Any, path: Path, name: str, value: Any, known: list[str]) -> None:
        if _is_open(node) and value is not None and "." not in name:
            node[name] = deepcopy(value)
            return
        unknown = name.partition(".")[0]
        close = get_close_matches(unknown, known, n=1) if isinstance(node, dict) else []
        listed = ", ".join(each for each in known if each not in ("ref", "refs"))
        fix = f"Write {close[0]}, if that was meant" if close else f"Write one of {listed}"
        raise _fault((*path, unknown), f"there is no such entry. {fix}")

    def _replace(self, node: Any, key: int | str, path: Path, value: Any) -> None:
        if isinstance(node[key], bool) != isinstance(value, bool):
            needed = "takes" if isinstance(node[key], bool) else "does not take"
            raise _fault(path, f"{needed} true or false")
        if self._changed.setdefault(path, value) is not value and self._changed[path] != value:
            raise _fault(path, "is given twice, with different values. Keep one")
        if value is None and _is_open(node):
            del node[key]
        else:
            node[key] = deepcopy(value)
        if (twin := mirrored(path)) and twin not in self._changed:
            self.change(self._data, (), ".".join(twin), value)


def _is_table(node: Any) -> bool:
    """Whether its keys are fixed."""
    return isinstance(node, dict) and "refs" in node


def _is_open(node: Any) -> bool:
    """Whether it takes any key, as the sectors do."""
    return isinstance(node, dict) and not _is_table(node)


def _fault(path: Path, cause: str) -> BadInput:
    return BadInput(f"{'.'.join(map(named, path))}: {cause}.")
