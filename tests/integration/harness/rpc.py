"""A gRPC client made from the proto files, which takes requests in the JSON form of REST."""

import subprocess
from functools import cache

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

from .daemon import ROOT
from .waiting import TIMEOUT_S

PROTOS = ["talweg/v1/planner.proto", "grpc/health/v1/health.proto",
          "grpc/reflection/v1/reflection.proto", "grpc/reflection/v1alpha/reflection.proto"]


@cache
def _factory():
    packed = subprocess.check_output(
        ["protoc", f"-I{ROOT}/proto", "-I/usr/share/grpc-proto", "--include_imports",
         "--descriptor_set_out=/dev/stdout", *PROTOS])
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(packed).file:
        pool.Add(file)
    return message_factory.MessageFactory(pool)


def _prefix(enum):
    return enum.values[0].name.removesuffix("UNSPECIFIED")


def _with_proto_enums(descriptor, fields):
    def convert(field, value):
        if isinstance(value, list):
            return [convert(field, item) for item in value]
        if isinstance(value, dict):
            return _with_proto_enums(field.message_type, value)
        if field.enum_type and isinstance(value, str):
            return _prefix(field.enum_type) + value.upper()
        return value
    return {name: convert(descriptor.fields_by_name[name], value) for name, value in fields.items()}


def build(descriptor, fields):
    """A message from a dict. A bytes value may stand at its top level."""
    raw = {name: value for name, value in fields.items() if isinstance(value, bytes)}
    rest = {name: value for name, value in fields.items() if name not in raw}
    message = _factory().GetPrototype(descriptor)(**raw)
    return json_format.ParseDict(_with_proto_enums(descriptor, rest), message)


def enum_word(message, field):
    """An enum field's value as REST spells it."""
    enum = message.DESCRIPTOR.fields_by_name[field].enum_type
    return enum.values_by_number[getattr(message, field)].name.removeprefix(_prefix(enum)).lower()


class Stub:
    """stub.GetJob({"id": ...}) gives a message; a streaming method takes or gives an iterator.

    A request may also be a message or its bytes. `root` is a PEM certificate, for TLS.
    """

    def __init__(self, address, service="talweg.v1.Planner", credential=None, root=None):
        self.service = _factory().pool.FindServiceByName(service)
        self.metadata = [("authorization", f"Bearer {credential}")] if credential else []
        options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0),
                   ("grpc.use_local_subchannel_pool", 1)]
        self.channel = (grpc.secure_channel(address, grpc.ssl_channel_credentials(root), options)
                        if root else grpc.insecure_channel(address, options))

    def method(self, name):
        """The grpcio callable, for futures and call metadata."""
        method = self.service.methods_by_name[name]
        streams = descriptor_pb2.MethodDescriptorProto()
        method.CopyToProto(streams)

        def serialize(request):
            if isinstance(request, dict):
                request = build(method.input_type, request)
            return request if isinstance(request, bytes) else request.SerializeToString()

        shape = "_".join("stream" if streaming else "unary"
                         for streaming in (streams.client_streaming, streams.server_streaming))
        return getattr(self.channel, shape)(f"/{self.service.full_name}/{name}", serialize,
                                            _factory().GetPrototype(method.output_type).FromString)

    def __getattr__(self, name):
        def call(request, timeout=TIMEOUT_S):
            return self.method(name)(request, timeout=timeout, metadata=self.metadata)
        return call

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()


def refusal(call, request):
    """The status name and the trailing metadata of a call that must fail."""
    try:
        answer = call(request)
        if isinstance(answer, grpc.Call):
            list(answer)
    except grpc.RpcError as error:
        return error.code().name, dict(error.trailing_metadata() or ())
    raise AssertionError(f"the call succeeded: {answer}")
