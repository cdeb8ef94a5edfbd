"""The call of AccessService."""

from functools import partial

from frtb_api.calls import Call, rpc
from frtb_api.identity import Identity
from frtb_api.v1 import access_pb2 as pb
from frtb_api.v1.access_pb2_grpc import AccessServiceStub as Stub
from frtb_api.wire.records import from_message


class AccessCalls:
    @rpc
    def whoami(self) -> Call[Identity]:
        """Who the server takes this client for, and with which roles."""
        return Call(Stub, "WhoAmI", pb.WhoAmIRequest(), partial(from_message, Identity))
