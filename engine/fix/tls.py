"""The gateway's certificate, given or its own."""

import hashlib
import ipaddress
import re
import socket
import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, NoReturn

from engine.common.private_files import write_private
from engine.fix.endpoint import Endpoint
from engine.fix.folder import CannotStart, GatewayFolder

CERTIFICATE_DAYS = 3650


class Tls(NamedTuple):
    context: ssl.SSLContext
    certificate: Path
    fingerprint: str
    expires: datetime

    @classmethod
    def load(cls, certificate: Path, key: Path | None) -> "Tls":
        """Without a `key`, the certificate's file holds it too."""
        from cryptography import x509

        def no_passphrase() -> NoReturn:
            raise ValueError("the key is under a passphrase")

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.options |= ssl.OP_NO_RENEGOTIATION
        try:
            context.load_cert_chain(certificate, key, no_passphrase)
            text = certificate.read_text("latin-1")
            first = re.search(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", text, re.DOTALL)
            own = ssl.PEM_cert_to_DER_cert(first[0] if first else "")
            expires = x509.load_der_x509_certificate(own).not_valid_after_utc
        except (OSError, ValueError) as error:
            is_unfit = isinstance(error, ssl.SSLError)
            cause = "a PEM certificate and its own key are needed" if is_unfit else error
            files = f"{certificate} and {key}" if key else certificate
            raise CannotStart(f"cannot use {files}: {cause}") from error
        return cls(context, certificate, hashlib.sha256(own).digest().hex(":").upper(), expires)

    def describe(self, now: datetime) -> str:
        lapsed = " EXPIRED: a broker that checks it cannot connect" if self.expires < now else ""
        return (
            f"Certificate: {self.certificate}\nSHA-256:     {self.fingerprint}\n"
            f"Good until:  {self.expires:%Y-%m-%d}{lapsed}"
        )

    @classmethod
    def own(cls, folder: GatewayFolder, endpoint: Endpoint) -> "Tls":
        """Made once and kept, since brokers pin it."""
        if not folder.certificate.exists():
            _make_certificate(folder, endpoint)
        return cls.load(folder.certificate, folder.key)


def _make_certificate(folder: GatewayFolder, endpoint: Endpoint) -> None:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

    names: list[x509.GeneralName] = []
    given = endpoint.host.strip("[]"), endpoint.number
    for name in dict.fromkeys((*given, socket.gethostname(), "localhost", "127.0.0.1")):
        try:
            if not (number := ipaddress.ip_address(name)).is_unspecified:
                names.append(x509.IPAddress(number))
        except ValueError:
            if name.isascii():
                names.append(x509.DNSName(name))
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "Birzha FIX gateway")])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=CERTIFICATE_DAYS))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        # A broker that trusts it must not thereby trust whatever else this key might sign.
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    # The key first: a start that is cut short between the two makes both anew.
    write_private(folder.key, key.private_bytes(pem, pkcs8, serialization.NoEncryption()))
    write_private(folder.certificate, certificate.public_bytes(pem))
