"""The ways to reach a server, and the commands in the manual."""

import datetime
import ipaddress
import os
import re
import ssl
import subprocess
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from s3_proxy import Proxy


def certify(folder):
    """Writes a certificate for loopback that vouches for itself, and gives a server's context with it."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    today, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, today - day, today + day)
    pem = serialization.Encoding.PEM
    (folder / "ca.pem").write_bytes(certificate.add_extension(host, False).sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "ca.pem", folder / "key.pem")
    return context


def test_https_needs_a_certificate_that_is_trusted(xcleave, store, s3_endpoint):
    query = ["query", "string(/a)", store.put("a.xml", "<a>1</a>")]
    with Proxy(s3_endpoint, certify(xcleave.folder)) as server:
        settings = {"AWS_ENDPOINT_URL": server.endpoint, "AWS_ALLOW_HTTP": "", "AWS_MAX_ATTEMPTS": "1"}
        assert b"certificate" in xcleave(*query, status=4, env=settings).stderr.lower()
        assert server.requests == []
        assert xcleave(*query, env={**settings, "AWS_CA_BUNDLE": "ca.pem"}).stdout == b"1\n"
        server.shutdown()


def test_the_region_comes_from_a_profile(xcleave, store, proxy):
    (xcleave.folder / "config").write_text("[profile work]\nregion = eu-west-3\n")
    settings = {"AWS_PROFILE": "work", "AWS_CONFIG_FILE": "config", "AWS_REGION": "", "AWS_ALLOW_HTTP": ""}
    xcleave("check", store.put("a.xml", "<a/>"), env=settings)
    assert "/eu-west-3/s3/" in proxy.requests[0].headers["authorization"]


def test_the_commands_in_the_manual_run(xcleave, store):
    page = (Path(__file__).parents[2] / "docs" / "s3.md").read_text()
    script = "".join(re.findall(r"^```sh needs=s3\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    (xcleave.folder / "bin").mkdir()
    (xcleave.folder / "bin" / "xcleave").symlink_to(xcleave.binary)
    environment = xcleave.environment({"PATH": f"{xcleave.folder / 'bin'}:{os.environ['PATH']}"})
    command = ["sh", "-ec", script.replace("my-bucket", store.name)]
    subprocess.run(command, cwd=xcleave.folder, env=environment, stdin=subprocess.DEVNULL, check=True, timeout=300)
    assert store.names("out/") == ["out/people.parquet"]
