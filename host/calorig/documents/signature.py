"""PAdES baseline signatures (ETSI EN 319 142-1, level B-B). Nothing here uses the network."""

import asyncio
import datetime
import functools
import hashlib
import io
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asn1crypto import cms, pem, x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.signers.pdf_byterange import BuildProps
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext

from calorig.support import files
from calorig.support.errors import InputError

LARGEST_KEY = 256 * 1024
_DIGEST = "sha256"
_ANY_USE = KeyUsageConstraints(key_usage=set())  # a laboratory's own certificate seldom states a use

# pyHanko logs a traceback for each signer that it does not trust; the finding says so instead.
for _name in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


class _Signer(signers.SimpleSigner):
    """A signer that loads its key once. Checking an RSA key takes longer than making a document."""

    @functools.cached_property
    def _private(self) -> Any:
        # The key was checked when its file was opened.
        return serialization.load_der_private_key(self.signing_key.dump(), None, unsafe_skip_rsa_key_validation=True)

    def sign_raw(self, data: bytes, digest_algorithm: str) -> bytes:
        mechanism = self.get_signature_mechanism_for_digest(digest_algorithm)["algorithm"].native
        if mechanism != "sha256_rsa":
            return super().sign_raw(data, digest_algorithm)
        return bytes(self._private.sign(data, padding.PKCS1v15(), hashes.SHA256()))


class Key:
    """The laboratory's key, from a PKCS#12 file. `password` is called only if the file has one."""

    def __init__(self, path: Path, password: Callable[[], str] = str) -> None:
        data = files.read_bytes(path, LARGEST_KEY)
        signer = _opened(data, None) or _opened(data, password().encode())
        if signer is None:
            raise InputError(
                f"The key {path} does not open.",
                advice="Check its password, and that it is a PKCS#12 file (.p12 or .pfx) "
                "with a private key and its certificate.",
            )
        self._path, self._signer = path, signer
        self.certificate: x509.Certificate = signer.signing_cert

    def sign(self, pdf: bytes) -> bytes:
        first, last = self.certificate.not_valid_before, self.certificate.not_valid_after
        if not first <= datetime.datetime.now(datetime.UTC) <= last:
            raise InputError(
                f"The key {self._path} is valid only from {first:%Y-%m-%d} to {last:%Y-%m-%d}.",
                advice="Renew it, or check the computer's clock.",
            )
        envelope, size = self._trial
        about = signers.PdfSignatureMetadata(
            field_name="Laboratory",
            md_algorithm=_DIGEST,
            subfilter=SigSeedSubFilter.PADES,
            app_build_props=BuildProps(name="calorig", revision=envelope),
        )
        writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
        signed: io.BytesIO = signers.sign_pdf(writer, about, self._signer, bytes_reserved=2 * size + 2048)
        return signed.getvalue()

    @functools.cached_property
    def _trial(self) -> tuple[str, int]:
        """The envelope and about the size of any signature with this key."""
        trial = asyncio.run(self._signer.async_sign(bytes(32), _DIGEST, dry_run=True, use_pades=True))
        return _envelope(trial), len(trial.dump())


@dataclass(frozen=True)
class Signature:
    """What a PDF's signature shows. `intact`: no byte was changed or added since it was signed."""

    intact: bool
    trusted: bool = False
    signer: str | None = None
    fingerprint: str | None = None


def certificates(paths: Iterable[Path]) -> list[x509.Certificate]:
    found = []
    for path in paths:
        data = files.read_bytes(path, LARGEST_KEY)
        try:
            parts = pem.unarmor(data, multiple=True) if pem.detect(data) else [("CERTIFICATE", {}, data)]
            loaded = [x509.Certificate.load(der) for kind, _, der in parts if kind == "CERTIFICATE"]
            if not loaded or not all(certificate.subject.native for certificate in loaded):
                raise ValueError
        except (ValueError, TypeError):
            raise InputError(
                f"{path} holds no certificate.", advice="Give the signer's or its issuer's, as PEM or DER."
            ) from None
        found += loaded
    return found


def examine(pdf: bytes, trusted: list[x509.Certificate]) -> Signature | None:
    """None if the file has no signature. The signer's certificate is judged at the time that the signature claims."""
    try:
        signatures = PdfFileReader(io.BytesIO(pdf)).embedded_signatures
        if not signatures:
            return Signature(intact=False) if b"/ByteRange" in pdf else None
        first = signatures[0]
        context = ValidationContext(trust_roots=trusted, allow_fetching=False, moment=first.self_reported_timestamp)
        status = validate_pdf_signature(
            first, context, ValidationContext(trust_roots=[]), key_usage_settings=_ANY_USE, skip_diff=True
        )
        whole = status.coverage == SignatureCoverageLevel.ENTIRE_FILE
        intact = status.intact and status.valid and whole and _gap_is_as_written(pdf, first)
        signer = first.signer_cert
        return Signature(intact, intact and status.trusted, signer.subject.human_friendly, signer.sha256.hex())
    except Exception:  # a changed byte can upset the parsers in any way
        return Signature(intact=False) if b"/ByteRange" in pdf else None


def _opened(data: bytes, password: bytes | None) -> Any:
    try:
        loaded = signers.SimpleSigner.load_pkcs12_data(data, (), password)
        return _Signer(loaded.signing_cert, loaded.signing_key, loaded.cert_registry)
    except (ValueError, AttributeError):  # the latter if the key or its certificate is missing
        return None


def _envelope(signature: cms.ContentInfo) -> str:
    """A digest of the parts of a signature that it does not itself protect (RFC 5652, 5.4)."""
    content = signature["content"]
    (signer,) = content["signer_infos"]
    parts = [
        signature["content_type"],
        *(content[name] for name in content if name != "signer_infos"),
        *(signer[name] for name in signer if name not in ("signed_attrs", "signature")),
    ]
    return hashlib.sha256(b"".join(part.dump() for part in parts)).hexdigest()


def _gap_is_as_written(pdf: bytes, signature: Any) -> bool:
    """A signature skips the bytes where it lies itself, so a change there needs a check of its own."""
    _, start, end, _ = signature.byte_range
    parsed = cms.ContentInfo.load(bytes(signature.pkcs7_content))
    if pdf[start:end].upper() != b"<%b>" % parsed.dump().hex().upper().encode().ljust(end - start - 2, b"0"):
        return False
    program = signature.sig_object.get("/Prop_Build", {}).get("/App", {})
    if program.get("/Name") != "/calorig":
        return True
    return pdf[start:end].isupper() and _envelope(parsed) == program["/REx"] and _lengths_agree(parsed)


def _lengths_agree(signature: cms.ContentInfo) -> bool:
    """Whether it is encoded as it would be anew from its parts."""
    content = signature["content"]
    (signer,) = content["signer_infos"]

    def fields(sequence: Any) -> dict[str, Any]:
        return {name: sequence[name] for name in sequence if sequence[name].dump()}

    parts = fields(content) | {"signer_infos": [fields(signer)]}
    return bool(cms.ContentInfo({"content_type": "signed_data", "content": parts}).dump() == signature.dump())
