"""Signing, and what `certificate check` finds."""

import io
import random
import re
import socket

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter

from calorig import InputError
from calorig.archive import Archive
from calorig.documents import signature
from calorig.documents.authenticity import check
from calorig.documents.signature import Key
from tests.host.documents.paper import issuer, keep, make_key, simulated


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """An archive, whom to trust, and certificates: 1 signed, 2 unsigned, 3 replaced by 4."""
    folder = tmp_path_factory.mktemp("issued")
    key = Key(make_key(folder / "key.p12"))
    with Archive(folder / "archive.sqlite") as archive:
        runs = [keep(archive, serial).run for serial in "123"]
        pdfs = [
            issuer(by).certificate(archive, run, "Approver B").pdf
            for by, run in zip((key, None, key), runs, strict=True)
        ]
        issuer().certificate(archive, runs[2], "Approver B", 3, "A reason")
        yield archive, signature.certificates([folder / "key.pem"]), pdfs


def test_what_is_shown_by_the_archive_and_by_the_signature(issued, monkeypatch):
    archive, trusted, (signed, unsigned, replaced) = issued
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("it used the network"))

    def found(*arguments):
        finding = check(*arguments)
        return finding.verdict, finding.signature, finding.trusted, finding.archive

    assert found(signed, archive, trusted) == ("good", "intact", True, "same")
    assert found(signed, None, trusted) == ("good", "intact", True, "unknown")
    assert found(signed, archive, []) == ("good", "intact", False, "same")
    assert found(signed, None, []) == ("unproven", "intact", False, "unknown")
    assert found(unsigned, archive, trusted) == ("good", "none", False, "same")
    assert found(unsigned, None, trusted) == ("unproven", "none", False, "unknown")
    assert found(unsigned + b"\n", archive, trusted) == ("changed", "none", False, "differs")
    assert found(replaced, archive, trusted)[0] == "replaced"
    assert found(b"no PDF", archive, trusted)[0] == "unproven"


def test_one_changed_byte_is_found_without_the_archive(issued):
    _, trusted, (signed, *_) = issued
    start, end = (int(each) for each in re.search(rb"/ByteRange \[0 (\d+) (\d+)", signed).groups())
    used = start + len(signed[start : end - 1].rstrip(b"0"))
    chance = random.Random(1)
    places = [0, start, end - 2, end - 1, len(signed) - 1, *chance.sample(range(len(signed)), 25)]
    changes = [(place, signed[place] ^ 1) for place in places]
    # The signature's own digits, which it does not cover: another digit, and the same digit in lower case.
    changes += [(place, ord("1" if signed[place] == ord("2") else "2")) for place in range(start + 1, used, 61)]
    changes += [(place := signed.index(b"A", start), ord("a"))]
    assert check(signed, None, trusted).verdict == "good"
    for place, byte in changes:
        assert check(signed[:place] + bytes([byte]) + signed[place + 1 :], None, trusted).verdict != "good", place


def test_nothing_can_be_added_or_cut_off(issued, tmp_path):
    _, trusted, (signed, *_) = issued
    writer = IncrementalPdfFileWriter(io.BytesIO(signed))
    writer.root["/Lang"] = generic.TextStringObject("da")
    writer.update_root()
    writer.write(updated := io.BytesIO())
    for changed in (signed + b"\n", signed + b"% more\n", updated.getvalue(), signed[:-1]):
        assert check(changed, None, trusted).verdict == "changed"


def test_another_key_of_the_same_name_is_not_trusted(issued, tmp_path):
    archive, trusted, (_, unsigned, _) = issued
    other = Key(make_key(tmp_path / "other.p12", private=rsa.generate_private_key(65537, 2048)))
    resigned = other.sign(unsigned)
    assert check(resigned, None, trusted).verdict == "unproven"
    assert check(resigned, archive, trusted).verdict == "changed"
    assert check(resigned, None, [other.certificate]).verdict == "good"


def test_keys_that_cannot_sign(tmp_path):
    locked = make_key(tmp_path / "locked.p12", password="æble")
    assert Key(locked, lambda: "æble").certificate.subject.native["common_name"] == "Example Laboratory"
    for path in (locked, tmp_path / "locked.pem"):
        with pytest.raises(InputError, match="does not open"):
            Key(path, lambda: "wrong")
    with pytest.raises(InputError, match="holds no certificate"):
        signature.certificates([locked])
    with pytest.raises(InputError, match="valid only from"):
        issuer(Key(make_key(tmp_path / "old.p12", days=(-9, -1)))).specimen(simulated())
