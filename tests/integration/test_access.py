"""TLS, API keys, bearer tokens, scopes, owners, and what a server without credentials refuses."""

import base64
import hmac
import json
import re
import socket
import ssl
import subprocess
import time

import grpc
import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from harness import BINARY, Client, Daemon, eventually, flight, job, stop
from harness.contract import operations
from harness.rpc import Stub, refusal
from live import NOON, Events, commit

SCOPES = ("read", "plan", "airspace")
OPEN_PATHS = {"/healthz", "/readyz", "/openapi.yaml", "/", "/console/{file}"}
ISSUER, AUDIENCE = "https://auth.example", "talweg.example"


class Credentials:
    """Key files in a folder, and the flags that serve them."""

    def __init__(self, folder):
        self.keys_file, self.token_keys_file = folder / "keys", folder / "token-keys"
        self.signer = rsa.generate_private_key(65537, 2048)
        self.keys_file.touch()
        self.token_keys_file.write_bytes(public_pem(self.signer))
        self.flags = ["--api-keys", self.keys_file, "--jwt-keys", self.token_keys_file,
                      "--jwt-issuer", ISSUER, "--jwt-audience", AUDIENCE]

    def key(self, owner, *flags):
        return subprocess.check_output([BINARY, "key", owner, "--file", self.keys_file, *flags],
                                       text=True).strip()

    def token(self, scopes=SCOPES, signer=None, **changes):
        claims = {"sub": "alice", "iss": ISSUER, "aud": AUDIENCE, "exp": time.time() + 3600,
                  "scope": " ".join(f"talweg.{scope}" for scope in scopes)} | changes
        given = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(given, signer or self.signer, "RS256")


def public_pem(key):
    return key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def signed_in(daemon, credential):
    return Client(daemon.url, {"Authorization": f"Bearer {credential}"} if credential else {})


def status_of(daemon, credential):
    return signed_in(daemon, credential).get("/v1/jobs").status


@pytest.fixture(scope="module")
def credentials(tmp_path_factory):
    return Credentials(tmp_path_factory.mktemp("credentials"))


@pytest.fixture(scope="module")
def guarded(postgres, credentials):
    with Daemon(*credentials.flags, database=postgres.database()) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def expired(guarded, credentials):
    key = credentials.key("alice", "--expires", "2020-01-01T00:00:00Z")
    eventually(lambda: "expired" in signed_in(guarded, key).get("/v1/jobs").json["detail"])
    return [key, credentials.token(exp=time.time() - 60)]


def needed_scopes(operation):
    return [scope for each in operation["security"] for scope in each["bearer"]]


def other_scopes(scope):
    return [each for each in SCOPES if each != scope]


def test_every_route_asks_for_its_scope(guarded, credentials, expired):
    for method, template, operation in operations():
        path = re.sub(r"{\w+}", "9", template.replace("{file}", "main.js"))
        # The stream would stay open if it were not refused for something else.
        query = {"flight_id": "none"} if path == "/v1/events" else {}

        def send(credential):
            return signed_in(guarded, credential).request(method, path, **query)

        if template in OPEN_PATHS:
            assert (send(None).status, needed_scopes(operation)) == (200, [])
            continue
        [scope] = needed_scopes(operation)
        for credential in None, *expired:
            refused = send(credential)
            assert refused.status == 401 and "Bearer" in refused.headers["WWW-Authenticate"], path
        assert send(credentials.token(other_scopes(scope))).expect(403)["code"] == "missing_scope"
        assert send(credentials.token([scope])).status not in (401, 403), path


def test_roles_grant_scopes_too(guarded, credentials):
    assert status_of(guarded, credentials.token(scope=None, roles=["admin", "talweg.read"])) == 200
    assert status_of(guarded, credentials.token(scope=None, roles=["read", "talweg.plan"])) == 403


def rpc_status(daemon, credential, name, request):
    with Stub(daemon.grpc_address, credential=credential) as planner:
        streamed = name in ("UploadTerrain", "UploadForecast", "TrackFlights")
        try:
            answer = getattr(planner, name)(iter([request]) if streamed else request)
            return answer.code().name if isinstance(answer, grpc.Call) else "OK"
        except grpc.RpcError as error:
            return error.code().name


def test_every_rpc_asks_for_its_scopes(guarded, credentials, expired):
    scopes_of = {each["operationId"]: needed_scopes(each) for _, _, each in operations()}
    scopes_of["TrackFlights"] = ["read", "plan"]
    with Stub(guarded.grpc_address) as planner:
        names = list(planner.service.methods_by_name)
    for name in names:
        request = {"flight_id": "none"} if name == "WatchEvents" else {}
        for credential in None, *expired:
            assert rpc_status(guarded, credential, name, request) == "UNAUTHENTICATED", name
        for scope in scopes_of[name]:
            lacking = credentials.token(other_scopes(scope))
            assert rpc_status(guarded, lacking, name, request) == "PERMISSION_DENIED", name
        assert rpc_status(guarded, credentials.token(scopes_of[name]), name, request) in (
            "OK", "INVALID_ARGUMENT", "NOT_FOUND"), name
    with Stub(guarded.grpc_address, "grpc.health.v1.Health") as health:
        assert health.Check({}).status


def test_an_owner_reaches_only_its_own_yet_keeps_clear_of_all(guarded, credentials):
    alice, bob_token = signed_in(guarded, credentials.token()), credentials.token(sub="bob")
    bob = signed_in(guarded, bob_token)
    request = job(flight(depart_at=NOON), commit=True)
    planned = alice.post("/v1/jobs", request, {"Idempotency-Key": "k"}, wait=60).expect(200)
    job_id, flight_id = planned["id"], planned["plans"][0]["flight_id"]
    telemetry = stop(0, 0)
    track = (b"time,lat,lon,alt_amsl_m\n"
             b"2030-01-01T12:00:00Z,47,8,500\n2030-01-01T12:01:00Z,47,8,510\n")
    bodies = {"telemetry": (telemetry, {"telemetry": telemetry}),
              "divert": ({"goal": telemetry}, {"goal": telemetry}),
              "compare": (track, {"data": base64.b64encode(track).decode()})}

    attempts = {"CommitFlights": {"job_id": job_id}, "WatchEvents": {"flight_id": flight_id},
                "TrackFlights": {"watch": {"flight_id": flight_id}}}
    bob.post("/v1/flights", {"job_id": job_id}).expect(404)
    bob.get("/v1/events", flight_id=flight_id).expect(404)
    for method, template, operation in operations():
        if owned := re.match("/v1/(jobs|flights)/{id}", template):
            fields = {"id": job_id if owned[1] == "jobs" else flight_id}
            body, sent = (None, {}) if method != "POST" else bodies[template.split("/")[-1]]
            bob.request(method, template.format(**fields), body).expect(404)
            attempts[operation["operationId"]] = fields | sent
    assert len(attempts) >= 10
    for name, fields in attempts.items():
        assert rpc_status(guarded, bob_token, name, fields) == "NOT_FOUND", name
    with Stub(guarded.grpc_address, credential=bob_token) as planner:
        report = {"report": {"id": flight_id, "telemetry": telemetry}}
        assert next(planner.TrackFlights(iter([report]))).problem.status == 404
    assert bob.list("/v1/jobs", "jobs") == bob.list("/v1/flights", "flights") == []
    assert alice.get(f"/v1/flights/{flight_id}").expect(200)["state"] == "scheduled"

    clash = bob.post("/v1/jobs", request, {"Idempotency-Key": "k"}, wait=60).expect(200)
    assert clash["id"] != job_id and clash["reason"]["code"] == "conflict"
    [own] = commit(bob, flight((0, 5000), (900, 5000), depart_at=NOON))
    with Events(bob, after=0) as events:
        assert events.next()["flight_id"] == own["flight_id"]


def test_a_token_must_be_right_in_every_part(guarded, credentials):
    def encode(data):
        return base64.urlsafe_b64encode(data).decode().rstrip("=")

    good = credentials.token()
    header, claims, signature = good.split(".")
    unsigned, keyed = (f"{encode(json.dumps({'alg': alg}).encode())}.{claims}"
                       for alg in ("none", "HS256"))
    wrong = [
        f"{unsigned}.", f"{header}.{claims}.", f"{header}.{claims}", f"{good}.{signature}", "..",
        f"{keyed}.{encode(hmac.digest(public_pem(credentials.signer), keyed.encode(), 'sha256'))}",
        f"{header}.{credentials.token(sub='bob').split('.')[1]}.{signature}",
        credentials.token(signer=rsa.generate_private_key(65537, 2048)),
        credentials.token(padding="x" * 8192),
    ] + [credentials.token(**change) for change in (
        {"exp": None}, {"exp": "never"}, {"nbf": time.time() + 600}, {"iss": None},
        {"iss": ISSUER + "/"}, {"aud": None}, {"aud": ["other"]}, {"sub": None}, {"sub": "a\nb"},
        {"sub": "x" * 256})]
    assert [status_of(guarded, token) for token in wrong] == [401] * len(wrong)
    assert status_of(guarded, credentials.token(scope="read talweg.reader")) == 403
    for token in (good, credentials.token(aud=["other", AUDIENCE], nbf=time.time()),
                  credentials.token(scope=None, scp=["utm.other", "talweg.read"])):
        assert status_of(guarded, token) == 200


@pytest.mark.tsan
def test_keys_rotate_without_a_restart(start_daemon, tmp_path):
    credentials = Credentials(tmp_path)
    key = credentials.key("alice")
    assert key.removeprefix("twk_") not in credentials.keys_file.read_text()
    daemon = start_daemon(*credentials.flags)
    events = Events(signed_in(daemon, key))

    new_signer = rsa.generate_private_key(65537, 2048)
    old_token, new_token = credentials.token(), credentials.token(signer=new_signer)
    credentials.token_keys_file.write_bytes(public_pem(credentials.signer) + public_pem(new_signer))
    eventually(lambda: status_of(daemon, new_token) == status_of(daemon, old_token) == 200)
    web_key = json.loads(jwt.algorithms.RSAAlgorithm.to_jwk(new_signer.public_key()))
    credentials.token_keys_file.write_text(json.dumps({"keys": [web_key]}))
    eventually(lambda: (status_of(daemon, old_token), status_of(daemon, new_token)) == (401, 200))

    with credentials.keys_file.open("a") as file:
        file.write("half a line")
    assert "line 2" in eventually(lambda: daemon.logged("keys_not_reloaded"))[-1]["error"]
    assert status_of(daemon, key) == 200
    credentials.keys_file.write_text("")
    eventually(lambda: status_of(daemon, key) == 401)
    assert list(events) == []
    assert key not in daemon.log_text()


def test_without_credentials_foreign_pages_and_hosts_are_refused(start_daemon):
    daemon = start_daemon("--allowed-origins", "https://map.example", "--allowed-hosts", "planner")
    client = daemon.client
    assert client.get("/", {"Host": "rebound.example"}).expect(403)["code"] == "foreign_host"
    refused = client.post("/v1/jobs", job(), {"Origin": "https://other.example"})
    assert refused.expect(403)["code"] == "foreign_origin"
    assert "Access-Control-Allow-Origin" not in refused.headers
    for headers in {"Origin": daemon.url}, {"Host": "planner:80"}:
        assert client.get("/v1/jobs", headers).expect(200)["jobs"] == []
    preflight = client.request("OPTIONS", "/v1/jobs", headers={"Origin": "https://map.example"})
    assert preflight.headers["Access-Control-Allow-Origin"] == "https://map.example"


@pytest.mark.parametrize("flags, says", [
    (["--http", "0.0.0.0:0"], "--allow-anonymous"),
    (["--grpc", "[::]:0"], "--allow-anonymous"),
    (["--api-keys", "absent"], "absent"),
    (["--jwt-keys", "weak.pem"], "--jwt-issuer"),
    (["--jwt-keys", "weak.pem", "--jwt-issuer", "i", "--jwt-audience", "a"], "2048 bits"),
    (["--tls-cert", "weak.pem"], "--tls-key"),
    (["--tls-cert", "weak.pem", "--tls-key", "weak.pem"], "PEM pair"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_an_unsafe_setup_does_not_start(start_daemon, tmp_path, flags, says):
    (tmp_path / "weak.pem").write_bytes(public_pem(rsa.generate_private_key(65537, 1024)))
    daemon = start_daemon(*flags, wait=False, cwd=tmp_path)
    assert daemon.process.wait(60) == 2
    assert says in daemon.log_text()


def handshake(port, version):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_ciphers("ALL:@SECLEVEL=0")
    context.set_alpn_protocols(["h2", "http/1.1"])
    context.minimum_version = context.maximum_version = version
    with context.wrap_socket(socket.create_connection(("127.0.0.1", port))) as connection:
        return connection.version()


@pytest.mark.tsan
@pytest.mark.filterwarnings("ignore:ssl.TLSVersion.TLSv1_1 is deprecated")
def test_tls(start_daemon, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert],
                   check=True, capture_output=True)
    daemon = start_daemon("--tls-cert", cert, "--tls-key", key)
    client = Client(daemon.url, tls=ssl.create_default_context(cafile=cert))
    with Events(client) as events, Stub(daemon.grpc_address, root=cert.read_bytes()) as planner:
        [plan] = commit(client, flight(depart_at=NOON), sample_spacing_m=1)
        assert events.next()["plan"]["points"] == plan["points"]
        assert planner.GetFlight({"id": plan["flight_id"]}).revision == 1
    assert client.post("/v1/jobs", b" " * (20 << 20)).status == 413

    for port in daemon.http_port, daemon.grpc_port:
        assert handshake(port, ssl.TLSVersion.TLSv1_2) == "TLSv1.2"
        assert handshake(port, ssl.TLSVersion.TLSv1_3) == "TLSv1.3"
        with pytest.raises(OSError):
            handshake(port, ssl.TLSVersion.TLSv1_1)
    with Stub(daemon.grpc_address) as plain:
        assert refusal(plain.ListJobs, {})[0] == "UNAVAILABLE"
