"""AccessService, where callers are not checked. Where they are, the gate answers."""

import grpc

from frtb_api.identity import Grant, Identity, Role
from frtb_api.v1 import access_pb2 as pb
from frtb_api.v1 import access_pb2_grpc
from frtb_api.wire.records import to_message
from frtb_capital import FIRM
from frtb_service.listener import Context

_ANYONE = Identity("", tuple(Grant(role, FIRM) for role in Role))


class AccessService(access_pb2_grpc.AccessServiceServicer):
    def register(self, server: grpc.aio.Server) -> str:
        access_pb2_grpc.add_AccessServiceServicer_to_server(self, server)
        return str(pb.DESCRIPTOR.services_by_name["AccessService"].full_name)

    async def WhoAmI(self, request: pb.WhoAmIRequest, context: Context) -> pb.Identity:
        return to_message(pb.Identity, _ANYONE)
