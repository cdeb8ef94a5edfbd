"""The calls of RejectService."""

from functools import partial

from frtb_api.calls import Call, Event, rpc, user_name
from frtb_api.events import MarketEvent, TradeEvent
from frtb_api.rejects import RejectPage, Settlement
from frtb_api.v1 import rejects_pb2 as pb
from frtb_api.v1.rejects_pb2_grpc import RejectServiceStub as Stub
from frtb_api.wire.records import from_message

_read_settlement = partial(from_message, Settlement)


class RejectCalls:
    @rpc
    def rejects(
        self, *, last: int = 100, page: str = "", settled: bool = False, id: str = ""
    ) -> Call[RejectPage]:
        """Dead letters, newest first. For more, pass the answer's `next_page` as `page`."""
        request = pb.ListRejectsRequest(last=last, page=page, settled=settled, id=id)
        return Call(Stub, "ListRejects", request, partial(from_message, RejectPage))

    @rpc
    def resend_rejects(
        self,
        *ids: str,
        all: bool = False,
        corrected: Event | bytes = b"",
        comment: str = "",
        author: str = "",
    ) -> Call[Settlement]:
        """As they are, or `corrected` in place of one. What would be refused again stays open."""
        if isinstance(corrected, TradeEvent | MarketEvent):
            corrected = corrected.to_proto()
        request = pb.ResendRejectsRequest(
            choice=pb.RejectChoice(ids=ids, all=all),
            corrected=corrected if isinstance(corrected, bytes) else corrected.SerializeToString(),
            author=author or user_name(),
            comment=comment,
        )
        return Call(Stub, "ResendRejects", request, _read_settlement)

    @rpc
    def dismiss_rejects(
        self, *ids: str, all: bool = False, superseded: bool = False, comment: str, author: str = ""
    ) -> Call[Settlement]:
        choice = pb.RejectChoice(ids=ids, all=all, superseded=superseded)
        request = pb.DismissRejectsRequest(
            choice=choice, author=author or user_name(), comment=comment
        )
        return Call(Stub, "DismissRejects", request, _read_settlement)
