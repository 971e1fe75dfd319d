"""OPC UA certificates: the advisor's own, and the ones that it trusts."""

import hashlib
import re
import socket
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from advisor.errors import InputError
from advisor.text import marked_encoding, read_small_file

PRODUCT_NAME = "Filter Advisor"
PRODUCT_URI = "urn:filter-advisor"
MAX_REJECTED = 100

_MAX_FILE_BYTES = 65_536
_KEY_BITS = 2048  # the least that the policies allow, and the most that some PLCs take
_LIFE = timedelta(days=20 * 365)
_BACKDATED = timedelta(days=2)  # for a peer whose clock is behind


def _host_name() -> str:
    return re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname())


def application_uri(certificate: x509.Certificate | None = None) -> str:
    """The advisor's URI, which a peer requires to be the one in its certificate."""
    if certificate is not None:
        with suppress(x509.ExtensionNotFound, IndexError):
            names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
            return names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    return f"urn:{_host_name()}:filter-advisor"


def _read_der_or_pem(path: Path) -> tuple[bytes, bool]:
    """A file's content, and whether that is PEM, in whatever encoding an editor left it."""
    content = read_small_file(path, _MAX_FILE_BYTES)
    text = content.decode(marked_encoding(content) or "ascii", "ignore")
    return (text.encode("ascii", "ignore"), True) if "-----BEGIN" in text else (content, False)


def first_certificate(chain: bytes) -> x509.Certificate:
    """The holder's own certificate, from DER that may go on to its issuers'."""
    return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])


def read_certificates(path: Path) -> list[x509.Certificate]:
    """The certificates in a DER or PEM file."""
    content, is_pem = _read_der_or_pem(path)
    try:
        return x509.load_pem_x509_certificates(content) if is_pem else [first_certificate(content)]
    except ValueError:
        raise InputError(f"{path} is not a certificate; give a DER or PEM file") from None


def thumbprint(certificate: x509.Certificate) -> str:
    """The SHA-1 digest by which OPC UA tools show a certificate."""
    der = certificate.public_bytes(Encoding.DER)
    return hashlib.sha1(der, usedforsecurity=False).hexdigest().upper()


def _out_of_date(certificate: x509.Certificate) -> str | None:
    if datetime.now(UTC) > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if datetime.now(UTC) < certificate.not_valid_before_utc - _BACKDATED:
        return f"is not valid until {certificate.not_valid_before_utc:%Y-%m-%d}"
    return None


class Identity(NamedTuple):
    """A certificate with its key."""

    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    path: Path  # of the certificate, which is the file to hand to a peer


def load_identity(certificate_path: Path, key_path: Path) -> Identity:
    """A certificate and a key that belong together."""
    certificate = read_certificates(certificate_path)[0]
    content, is_pem = _read_der_or_pem(key_path)
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(content, None)
    except TypeError:
        raise InputError(f"{key_path} has a passphrase; save the key without one") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{key_path} is not a private key; give a DER or PEM file") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.key_size < _KEY_BITS:
        raise InputError(f"{key_path} does not suit OPC UA; give an RSA key of 2048 bits or more")
    if key.public_key() != certificate.public_key():
        raise InputError(f"{key_path} is not the key of {certificate_path}; give a matching pair")
    if lapse := _out_of_date(certificate):
        raise InputError(f"{certificate_path} {lapse}; check this machine's date, or replace it")
    return Identity(certificate, key, certificate_path)


def own_identity(state_dir: Path, certificate: Path | None, key: Path | None) -> Identity:
    """The configured identity, or else one that is made on first use and then kept."""
    if certificate is not None and key is not None:
        return load_identity(certificate, key)
    folder = state_dir / "opcua" / "own"
    if not folder.is_dir():
        try:
            _create_identity(folder)
        except OSError as error:
            if not folder.is_dir():  # or another thread or process was quicker, and its one counts
                raise InputError(
                    f"cannot write a certificate to {folder}: {error.strerror}; "
                    "choose a state_dir that can be written"
                ) from None
    return load_identity(folder / "certificate.der", folder / "private_key.pem")


def _create_identity(folder: Path) -> None:
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    pem = key.private_bytes(
        Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    folder.parent.mkdir(parents=True, exist_ok=True)
    # Both files appear at once or not at all.
    with TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch, folder.name)
        draft.mkdir()
        (draft / "certificate.der").write_bytes(_self_signed(key).public_bytes(Encoding.DER))
        (draft / "private_key.pem").touch(mode=0o600)
        (draft / "private_key.pem").write_bytes(pem)
        draft.rename(folder)


def _self_signed(key: rsa.RSAPrivateKey) -> x509.Certificate:
    """An application instance certificate (OPC 10000-6, section 6.2.2), for client and server."""
    host, public, now = _host_name(), key.public_key(), datetime.now(UTC)
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, PRODUCT_NAME),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, PRODUCT_NAME),
            x509.NameAttribute(NameOID.DOMAIN_COMPONENT, host),
        ]
    )
    names = [
        x509.UniformResourceIdentifier(application_uri()),
        x509.DNSName(host),
        x509.DNSName("localhost"),
        x509.IPAddress(ip_address("127.0.0.1")),
    ]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    roles = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    return (
        x509.CertificateBuilder(subject, subject, public, x509.random_serial_number())
        .not_valid_before(now - _BACKDATED)
        .not_valid_after(now + _LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )


class Distrust(NamedTuple):
    """Why a certificate is refused, and what would admit it."""

    cause: str  # completes "its certificate ..."
    fix: str


class TrustList:
    """The very certificates that are trusted. It is read at each use, so it needs no restart."""

    def __init__(
        self, state_dir: Path, peers: Literal["servers", "clients"], trust: Path | None
    ) -> None:
        self._is_configured = trust is not None
        self.trusted = trust or state_dir / "opcua" / peers / "trusted"
        self.rejected = state_dir / "opcua" / peers / "rejected"

    def certificates(self) -> list[x509.Certificate]:
        """Those in the file, or in every certificate file of the folder."""
        if not self.trusted.is_dir():
            return read_certificates(self.trusted) if self._is_configured else []
        found = []
        for path in self.trusted.glob("*"):
            with suppress(InputError):  # folders gather notes and thumbnails
                found += read_certificates(path)
        return found

    def distrust(self, certificate: x509.Certificate) -> Distrust | None:
        """None for a trusted certificate. A stranger's is kept for someone to look at."""
        if certificate in self.certificates():
            lapse = _out_of_date(certificate)
            return Distrust(lapse, "check both clocks, or renew it") if lapse else None
        try:
            kept = self._keep_rejected(certificate)
        except OSError:
            kept = "it"
        verb = "move {} into" if self.trusted.is_dir() else "put {} in place of"
        return Distrust(
            "is not trusted",
            f"if its thumbprint is {thumbprint(certificate)}, {verb.format(kept)} {self.trusted}",
        )

    def _keep_rejected(self, certificate: x509.Certificate) -> str:
        self.rejected.mkdir(parents=True, exist_ok=True)
        if not self._is_configured:
            self.trusted.mkdir(exist_ok=True)
        path = self.rejected / f"{thumbprint(certificate)}.der"
        if not path.exists():
            by_age = sorted(self.rejected.glob("*.der"), key=lambda old: old.stat().st_mtime)
            for old in by_age[: 1 - MAX_REJECTED]:
                old.unlink()
            path.write_bytes(certificate.public_bytes(Encoding.DER))
        return str(path)
