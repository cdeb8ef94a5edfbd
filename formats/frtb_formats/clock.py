"""The time of day, as a spreadsheet writes it after a date."""

import re
from datetime import datetime, timedelta

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:[^M]*", re.ASCII | re.IGNORECASE)
_WRITTEN = re.compile(
    r"(?P<day>.{6,20}?),? +(?P<hour>\d\d?)(?P<rest>(?::\d\d){1,2}(?:[.,]\d+)?) ?(?P<half>[AP]M)?",
    re.ASCII | re.IGNORECASE,
)
_SERIAL = re.compile(r"([1-9][0-9]{4})[.,]([0-9]{1,20})")
_MILLISECONDS_IN_DAY = 86_400_000


def day_and_clock(text: str) -> tuple[str, str]:
    """The date as it was written, and what follows a date in ISO 8601. Else the text, and blank."""
    if serial := _SERIAL.fullmatch(text):
        milliseconds = round(float(f"0.{serial[2]}") * _MILLISECONDS_IN_DAY)
        days, milliseconds = divmod(milliseconds, _MILLISECONDS_IN_DAY)
        clock = (datetime.min + timedelta(milliseconds=milliseconds)).time()
        return str(int(serial[1]) + days), f"T{clock.isoformat()}"
    if _ISO.fullmatch(text) or not (match := _WRITTEN.fullmatch(text)):
        return text, ""
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12:
            return text, ""
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    return match["day"], f"T{hour:02}{match['rest']}"
