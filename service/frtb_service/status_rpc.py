"""StatusService."""

import grpc

from frtb_api.v1 import status_pb2 as pb
from frtb_api.v1 import status_pb2_grpc
from frtb_api.wire.records import to_message
from frtb_service.engine import Engine
from frtb_service.listener import Context
from frtb_service.status import status_of


class StatusService(status_pb2_grpc.StatusServiceServicer):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def register(self, server: grpc.aio.Server) -> str:
        status_pb2_grpc.add_StatusServiceServicer_to_server(self, server)
        return str(pb.DESCRIPTOR.services_by_name["StatusService"].full_name)

    async def GetStatus(self, request: pb.GetStatusRequest, context: Context) -> pb.Status:
        return to_message(pb.Status, status_of(self._engine))
