"""Documents a second in one process: each from another run in an archive, recomputed, typeset and written."""

import datetime
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12

import calorig
from calorig.archive import Archive
from calorig.documents import batch, laboratory
from calorig.documents.document import Particulars
from calorig.documents.issuing import Issuer, Rendered
from calorig.documents.signature import Key
from calorig.domain.recompute import recompute

COUNT = 40
TARGET = 15
SETTINGS = Path(__file__).resolve().parents[2] / "tests" / "samples" / "laboratory-1.toml"


def new_key(path: Path) -> Key:
    private, now = rsa.generate_private_key(65537, 3072), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=Example Laboratory"), datetime.timedelta(days=1)
    certificate = x509.CertificateBuilder(name, name, private.public_key(), 1, now - day, now + day)
    signed = certificate.sign(private, hashes.SHA256())
    path.write_bytes(pkcs12.serialize_key_and_certificates(None, private, signed, None, serialization.NoEncryption()))
    return Key(path)


def fill(archive: Archive, folder: Path, order: str, first: int) -> None:
    """Each meter has a gain error of its own, so that typst cannot reuse one page's layout for the next."""
    for serial in range(first, first + COUNT):
        scenario = folder / "scenario.toml"
        scenario.write_text(
            f'seed = {serial}\n[meter]\nserial = "{serial}"\nnoise_k = 0.003\ngain_error_pct = {serial % COUNT / 200}'
        )
        run = calorig.verify(f"sim:{scenario}", archive=folder / "simulated.sqlite", operator="Operator A", order=order)
        archive.save(recompute(run.changed(simulated=False)))  # a simulated run gets no certificate


def measure(what: str, archive: Archive, order: str, make: Callable[[str], Rendered], folder: Path) -> bool:
    start, start_cpu = time.perf_counter(), time.process_time()
    done = list(batch.write_each(batch.runs_of(archive, order), "document", make, folder / order))
    rate, cpu_ms = COUNT / (time.perf_counter() - start), (time.process_time() - start_cpu) * 1000 / COUNT
    if refused := [each.refused for each in done if each.refused]:
        sys.exit(refused[0])
    print(f"{what}: {rate:.1f} a second, {cpu_ms:.0f} ms of CPU each (target: {TARGET} a second or more)")
    return rate >= TARGET


def main() -> int:
    with tempfile.TemporaryDirectory() as name, Archive(Path(name) / "archive.sqlite") as archive:
        folder = Path(name)
        settings, given = (
            laboratory.load(SETTINGS).changed(demand_checks=False),
            Particulars(customer="Example Heating", address="2 Example Road"),
        )
        plain, signing = Issuer(settings, given), Issuer(settings, given, new_key(folder / "key.p12"), dcc=True)
        kinds: dict[str, Callable[[str], Rendered]] = {
            "Test reports": lambda run: plain.report(archive.get(run)),
            "Certificates": lambda run: plain.certificate(archive, run, "Approver B"),
            "Certificates with a DCC, signed with RSA-3072": lambda run: signing.certificate(
                archive, run, "Approver B"
            ),
        }
        met = []
        for index, (what, make) in enumerate(kinds.items()):
            fill(archive, folder, str(index), 10_000_000 + index * COUNT)
            met.append(measure(what, archive, str(index), make, folder))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
