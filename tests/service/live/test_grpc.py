"""The service as a client in any language meets it."""

import grpc
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc import StatusCode
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from tests.support.processes import frtb, wait_until

SERVICE = "frtb_api.v1.CapitalService"
TOO_DEEP = {"portfolio": "a/" * 17}
BAD_RATE = {"type": "fx", "name": "EURUSD", "value": "-1"}


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield channel


@pytest.mark.parametrize(
    ("call", "fields", "code"),
    [
        ("GetCapital", {"scope": {"portfolio": "Nowhere"}}, "NOT_FOUND"),
        ("GetCapital", {"scope": TOO_DEEP}, "INVALID_ARGUMENT"),
        ("WatchCapital", {"scope": TOO_DEEP}, "INVALID_ARGUMENT"),
        ("Publish", {"trades": [{"trade_id": "No rows"}]}, "INVALID_ARGUMENT"),
        ("Publish", {"trades": [{"cancelled": True}]}, "INVALID_ARGUMENT"),
        ("Publish", {"market": [BAD_RATE]}, "INVALID_ARGUMENT"),
    ],
)
def test_a_wrong_request_gets_a_fitting_status(channel, call, fields, code):
    request = getattr(pb, f"{call}Request")(**fields)

    with pytest.raises(grpc.RpcError) as refused:
        answer = getattr(CapitalServiceStub(channel), call)(request)
        next(answer)  # a stream gives its status when it is read

    assert refused.value.code() == StatusCode[code]


@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip])
def test_a_message_over_64_mib_is_resource_exhausted(channel, compression):
    request = pb.PublishRequest(trades=[{"trade_id": "x" * 2**26}])

    with pytest.raises(grpc.RpcError) as refused:
        CapitalServiceStub(channel).Publish(request, compression=compression)

    assert refused.value.code() == StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("service", ["", SERVICE])
def test_health_says_serving(channel, service):
    answer = HealthStub(channel).Check(HealthCheckRequest(service=service))

    assert answer.status == HealthCheckResponse.SERVING


def test_reflection_describes_the_service(channel):
    reflected = ProtoReflectionDescriptorDatabase(channel)

    methods = DescriptorPool(reflected).FindServiceByName(SERVICE).methods_by_name

    assert {SERVICE, "grpc.health.v1.Health"} <= set(reflected.get_services())
    assert {"Publish", "GetCapital", "WatchCapital", "Reconcile"} <= set(methods)


def test_by_default_it_listens_on_loopback_where_clients_look(launcher):
    serving = launcher.frtb("serve")
    wait_until(lambda: serving.lines or not serving.running, "the server to start")
    if "Cannot listen on 127.0.0.1:50051" in serving.stderr:
        pytest.skip("another program holds the default port")

    addresses = serving.ready()

    assert addresses["grpc"] == "127.0.0.1:50051"
    assert addresses["redis"].startswith("unix://")
    assert frtb("capital", "--format", "csv").stdout.splitlines()[1].startswith("/,0.00")
