"""Runs, keys and readers for the tests of documents."""

import datetime
import functools
import io
import shutil
import subprocess
from dataclasses import replace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12
from PIL import Image

from calorig.documents import intake, laboratory
from calorig.documents.document import Particulars
from calorig.documents.issuing import Issuer
from calorig.domain.particulars import MeterParticulars
from calorig.domain.recompute import recompute
from calorig.orders import book, deciding_runs, lists, summary
from tests.support import SAMPLES, make_rig, need, run_on

CUSTOMER = {"customer": "Example Heating", "address": "2 Example Road\n9000 Example City"}
# The example laboratory, for runs that have no checks around them.
WAIVING = b"demand_checks = false\n" + (SAMPLES / "laboratory-1.toml").read_bytes()
ON_RECEIPT = MeterParticulars(
    type_approval="XX-0000-MI004-001",
    year_of_marking=2020,
    least_c=2,
    most_c=180,
    delta_max_k=178,
    seals="intact",
    condition="undamaged",
    installed_at="4 Example Lane",
    display_check="agrees",
)


@functools.cache
def simulated(mode="pulses", faults=(), gain_error_pct=0, **job):
    rig = make_rig(mode, faults, gain_error_pct=gain_error_pct, noise_k=0.002)
    return run_on(rig, mode=mode, **{"operator": "Operator A", "order": "A-1"} | job)


def as_if_real(run, /, **changes):
    """No hardware is at hand, so the tests of real certificates take a simulated run and unmark it."""
    return run.changed(simulated=False, **changes)


def issuer(key=None, dcc=False, settings=None, **particulars):
    example = laboratory.load(SAMPLES / "laboratory-1.toml").changed(**{"demand_checks": False} | (settings or {}))
    return Issuer(example, Particulars.parse(CUSTOMER | particulars, "test"), key, dcc)


def keep(archive, serial="7", **job):
    """Store a run of this meter, as the latest."""
    run = simulated(**job)
    count = len(archive.search())
    started = simulated().started - datetime.timedelta(seconds=300 - count)
    run = as_if_real(run, run=f"run-{count:03}", started=started, meter=run.meter.changed(serial=serial))
    archive.save(run := recompute(run))
    return run


def keep_list(archive, data, order="A-1", plan=None):
    return book.keep(archive, lists.parse(order, data, "list").changed(plan=plan), consent=lambda _: True)


def issuer_of(certifies, **options):
    return replace(issuer(**options), certifies=certifies)


def every_kind(archive, language):
    """The three kinds of certificate and their order's summary, by name."""
    jobs = {"calibration": {"gain_error_pct": 0.6}, "verification": {}, "dispute": {"plan": "dispute"}}
    pdfs = {}
    for kind, job in jobs.items():
        run = keep(archive, f"{language}-{len(pdfs)}", **job)
        intake.enter(archive, [run.run], ON_RECEIPT, "Operator A")
        pdfs[kind] = issuer_of(kind, language=language).certificate(archive, run.run, "Approver B").pdf
    by = issuer(language=language)
    return pdfs | {"summary": summary.render(deciding_runs.of("A-1", archive), archive, by.laboratory, by.particulars)}


def poppler(program, pdf, *options):
    path = need(shutil.which(program), "there is no poppler: install poppler-utils")
    return subprocess.run([path, *options, "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()


def words_of(pdf):
    """The text in the order it was written, on one line."""
    return " ".join(poppler("pdftotext", pdf, "-raw").split())


def rows_of(pdf):
    return [line.split() for line in poppler("pdftotext", pdf, "-layout").splitlines()]


def make_key(path, name="Example Laboratory", password=None, days=(-1, 365), private=None):
    """A PKCS#12 file whose certificate comes from an issuer of its own, which is written beside it as PEM."""
    now = datetime.datetime.now(datetime.UTC)
    issuers, private = ec.generate_private_key(ec.SECP256R1()), private or ec.generate_private_key(ec.SECP256R1())

    def certificate(subject, key, is_issuer):
        names = [x509.Name.from_rfc4514_string(f"CN={each}") for each in (f"{name} issuer", subject)]
        first, last = (now + datetime.timedelta(days=day) for day in days)
        builder = x509.CertificateBuilder(*names, key.public_key(), x509.random_serial_number(), first, last)
        return builder.add_extension(x509.BasicConstraints(is_issuer, None), True).sign(issuers, hashes.SHA256())

    root = certificate(f"{name} issuer", issuers, True)
    lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    path.write_bytes(
        pkcs12.serialize_key_and_certificates(None, private, certificate(name, private, False), [root], lock)
    )
    path.with_suffix(".pem").write_bytes(root.public_bytes(serialization.Encoding.PEM))
    return path


SERIALS = [str(10_000_000 + number) for number in range(40)]


def lot_file(serials=SERIALS):
    return "\n".join(
        ["serial;Type;Address;Year", *(f"{one};T 1;{one[-2:]} Example Road;2019" for one in serials)]
    ).encode()


def picture(form="PNG", size=(60, 20), mode="RGB"):
    Image.new(mode, size).save(data := io.BytesIO(), form)
    return data.getvalue()
