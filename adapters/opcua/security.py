"""This module signs and encrypts sessions. A server is trusted only if it shows the certificate in the settings."""

import os
import socket
from hashlib import sha256
from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import cert_gen, security_policies
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from adapters.opcua.endpoints import Endpoint, ServerDown, Untrusted
from twin.base.errors import InputError

CERTIFICATE_DAYS = 20 * 365
MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
# The strongest first. Basic128Rsa15 and Basic256 rest on SHA-1, and the standard has withdrawn them.
_POLICIES = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
_DER = serialization.Encoding.DER


async def secure(client: Client, endpoint: Endpoint, offers: list[ua.EndpointDescription]) -> None:
    """Sets the client to the strongest policy that the server offers in this mode, once its certificate is checked."""
    fitting = [offer for offer in offers if offer.SecurityMode == MODES[endpoint.security]]
    if endpoint.security == "none" and fitting:
        return
    pairs = [(policy, offer) for policy in _POLICIES for offer in fitting if offer.SecurityPolicyUri == policy.URI]
    if not pairs:
        raise _not_offered(endpoint, offers)
    policy, offer = pairs[0]
    shown = _first_of_chain(offer)
    if endpoint.server_cert_file is None:
        raise Untrusted(f"The OPC UA server at {endpoint.url} shows {_described(shown)}.", shown)
    if shown != (trusted := _certificate(endpoint.server_cert_file).public_bytes(_DER)):
        raise Untrusted(
            f"The OPC UA server at {endpoint.url} is not trusted: it shows {_described(shown)}, and "
            f"{endpoint.server_cert_file} holds {_described(trusted)}. If its certificate was renewed, get the new "
            "one from its administrator.",
            shown,
        )
    certificate, key = own_identity(endpoint)
    client.application_uri = _application_uri(certificate) or client.application_uri
    key_der = key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    await client.set_security(
        policy, certificate.public_bytes(_DER), key_der, server_certificate=trusted, mode=MODES[endpoint.security]
    )


def own_identity(endpoint: Endpoint) -> tuple[x509.Certificate, rsa.RSAPrivateKey]:
    """Loads the client's certificate and key. If the settings name none, they are made on first use."""
    cert_file, key_file = endpoint.cert_file, endpoint.key_file
    assert cert_file is not None
    assert key_file is not None
    if endpoint.makes_own_cert and not cert_file.exists():
        _make_identity(cert_file, key_file)
    certificate, content = _certificate(cert_file), _read(key_file)
    load = serialization.load_pem_private_key if b"-----BEGIN" in content else serialization.load_der_private_key
    try:
        key = load(content, None)
    except (ValueError, TypeError):
        raise InputError(f"{key_file}: is not a private key in PEM or DER, without a pass phrase") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise InputError(f"{key_file}: is not the RSA key of {cert_file}")
    return certificate, key


def _make_identity(cert_file: Path, key_file: Path) -> None:
    key, host = cert_gen.generate_private_key(), socket.gethostname()
    names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(f"urn:{host}:bladetwin"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(key, "bladetwin", {}, names, uses, CERTIFICATE_DAYS)
    cert_file.parent.mkdir(parents=True, exist_ok=True)
    with open(key_file, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(cert_gen.dump_private_key_as_pem(key))
    cert_file.write_bytes(certificate.public_bytes(_DER))


def _not_offered(endpoint: Endpoint, offers: list[ua.EndpointDescription]) -> ServerDown:
    known = {policy.URI for policy in _POLICIES}
    usable = [offer for offer in offers if offer.SecurityPolicyUri in known or offer.SecurityMode == MODES["none"]]
    modes = [name for name, mode in MODES.items() if any(offer.SecurityMode == mode for offer in usable)]
    message = f'The OPC UA server at {endpoint.url} does not offer security = "{endpoint.security}".'
    if not modes:
        policies = ", ".join(sorted({str(offer.SecurityPolicyUri).rpartition("#")[2] for offer in offers}))
        return ServerDown(f"{message} It has only {policies or 'no endpoint'}: turn on Basic256Sha256 there.", True)
    message += f" It offers {' and '.join(modes)}."
    if endpoint.security != "none":
        return ServerDown(message, True)
    shown = _first_of_chain(usable[0])
    return Untrusted(f"{message} It shows {_described(shown)}: to trust that, name it in server_cert_file.", shown)


def _first_of_chain(offer: ua.EndpointDescription) -> bytes:
    chain = offer.ServerCertificate or b""
    return bytes(chain[: 4 + int.from_bytes(chain[2:4], "big")])


def _described(der: bytes) -> str:
    try:
        subject = x509.load_der_x509_certificate(der).subject.rfc4514_string()
    except ValueError:
        return "no readable certificate"
    return f'"{subject}" (SHA-256 {sha256(der).hexdigest()})'


def _application_uri(certificate: x509.Certificate) -> str | None:
    """Gives the URI in a certificate, as a server refuses a client whose name differs from it."""
    names = [each.value for each in certificate.extensions if isinstance(each.value, x509.SubjectAlternativeName)]
    return next((uri for each in names for uri in each.get_values_for_type(x509.UniformResourceIdentifier)), None)


def _certificate(path: Path) -> x509.Certificate:
    content = _read(path)
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError:
        raise InputError(f"{path}: is not a certificate in PEM or DER") from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
