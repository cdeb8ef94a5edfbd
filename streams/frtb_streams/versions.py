"""What an event does to the stored trade."""

from frtb_capital import FIRM, BadInput
from frtb_capital.factors import SKIPPED_COUNT
from frtb_state.records import Amounts, StoredTrade, net_key, portfolio_of
from frtb_streams.bookings import Booking

UNKNOWN = StoredTrade(version=0, amounts={})

_SKIP_MARK = net_key("", SKIPPED_COUNT)


def next_state(old: StoredTrade, booking: Booking) -> StoredTrade:
    """Raises `BadInput` if the version is already booked with other content."""
    version, amounts = booking.version, booking.amounts
    if version and version <= old.version:
        same_version = version == old.version and not old.overwritten
        if same_version and amounts is not None and amounts != _without_marks(old.amounts):
            raise BadInput(
                f"Version {version} is already booked with other content. Raise the version."
            )
        return old
    if amounts is None:
        return marked_skipped(old, booking)
    if booking.skipped_in:  # the version stays open, so that the whole trade can still come
        marked = amounts | _marks(booking.skipped_in)
        return StoredTrade(max(version - 1, old.version), marked, True, version)
    overwritten = bool(old.version and not version)
    new = StoredTrade(version or old.version, amounts, overwritten)
    if 0 < version < old.skipped_version:  # a later state than this is still missing
        return marked_skipped(new, booking._replace(version=old.skipped_version))
    return new


def marked_skipped(trade: StoredTrade, booking: Booking) -> StoredTrade:
    """The trade as it was, marked as out of date where it is and where it should have gone."""
    portfolios = (*map(portfolio_of, trade.amounts), *booking.skipped_in) or (FIRM,)
    return trade._replace(
        amounts=trade.amounts | _marks(portfolios),
        skipped_version=max(trade.skipped_version, booking.version),
    )


def _marks(portfolios: tuple[str, ...]) -> Amounts:
    return {net_key(portfolio, SKIPPED_COUNT): 1 for portfolio in portfolios}


def _without_marks(amounts: Amounts) -> Amounts:
    return {key: micros for key, micros in amounts.items() if not key.endswith(_SKIP_MARK)}
