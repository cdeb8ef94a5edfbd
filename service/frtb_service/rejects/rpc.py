"""RejectService: each request is checked here, and its answer written."""

import grpc

from frtb_api.v1 import rejects_pb2 as pb
from frtb_api.v1 import rejects_pb2_grpc
from frtb_api.wire.records import to_message
from frtb_capital import BadInput
from frtb_capital.portfolio import check_name
from frtb_service.engine import Engine
from frtb_service.listener import Context, status_codes
from frtb_service.rejects.listing import list_rejects
from frtb_service.rejects.settling import Choice, Settler
from frtb_streams.bookings import Admission
from frtb_streams.publisher import Publisher

_LISTED = 100


class RejectService(rejects_pb2_grpc.RejectServiceServicer):
    def __init__(self, engine: Engine, admission: Admission, publisher: Publisher) -> None:
        self._store = engine.follower.store
        self._settler = Settler(engine, admission, publisher)

    def register(self, server: grpc.aio.Server) -> str:
        rejects_pb2_grpc.add_RejectServiceServicer_to_server(self, server)
        return str(pb.DESCRIPTOR.services_by_name["RejectService"].full_name)

    async def ListRejects(self, request: pb.ListRejectsRequest, context: Context) -> pb.RejectPage:
        async with status_codes(context):
            page = await list_rejects(
                self._store, request.last or _LISTED, request.page, request.settled, request.id
            )
            return to_message(pb.RejectPage, page)

    async def ResendRejects(
        self, request: pb.ResendRejectsRequest, context: Context
    ) -> pb.Settlement:
        async with status_codes(context):
            choice = _read_choice(request.choice)
            done = await self._settler.resend(choice, request.corrected, *_read_note(request))
            return to_message(pb.Settlement, done)

    async def DismissRejects(
        self, request: pb.DismissRejectsRequest, context: Context
    ) -> pb.Settlement:
        async with status_codes(context):
            choice, (author, comment) = _read_choice(request.choice), _read_note(request)
            if not comment:
                raise BadInput("Say in a comment why they are dismissed.")
            return to_message(pb.Settlement, await self._settler.dismiss(choice, author, comment))


def _read_choice(choice: pb.RejectChoice) -> Choice:
    if bool(choice.ids) + choice.all + choice.superseded != 1:
        raise BadInput("Say which rejects in one way: by their ids, or such as --all.")
    return Choice(frozenset(choice.ids), choice.superseded)


def _read_note(request: pb.ResendRejectsRequest | pb.DismissRejectsRequest) -> tuple[str, str]:
    author = check_name(request.author, "author").strip()
    return author, check_name(request.comment, "comment").strip()
