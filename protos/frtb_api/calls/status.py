"""The call of StatusService."""

from functools import partial

from frtb_api.calls import Call, rpc
from frtb_api.status import Status
from frtb_api.v1.status_pb2 import GetStatusRequest
from frtb_api.v1.status_pb2_grpc import StatusServiceStub
from frtb_api.wire.records import from_message


class StatusCalls:
    @rpc
    def status(self) -> Call[Status]:
        """Whether the server is ready, and if not, why."""
        read = partial(from_message, Status)
        return Call(StatusServiceStub, "GetStatus", GetStatusRequest(), read)
