"""The documents before outside judges: veraPDF, poppler's signature check, and PTB's schemas."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from lxml import etree
from PIL import Image

from calorig import InputError
from calorig.archive import Archive
from calorig.documents import embedded
from calorig.documents.issuing import Issuer
from calorig.documents.signature import Key
from tests.host.documents.paper import as_if_real, every_kind, issuer, make_key, simulated
from tests.support import ROOT, need
from tools import conda_forge

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
NAME = "=1+1 <b>&amp; #strong[x] Ærø Жук"


@pytest.fixture
def amendment(tmp_path):
    Image.new("RGBA", (90, 30), (20, 60, 90, 128)).save(tmp_path / "logo.png")
    by = issuer(Key(make_key(tmp_path / "key.p12")), True, {"logo": tmp_path / "logo.png"}, customer=NAME)
    run = as_if_real(simulated(gain_error_pct=0.7, rule="ilac-g8"), comment="a\x00b\x1b")
    with Archive() as archive:
        archive.save(run)
        by.certificate(archive, run.run, "Approver B")
        return run, by.certificate(archive, run.run, "Approver B", 1, NAME)


def test_verapdf_accepts_every_kind_in_every_language(amendment, tmp_path):
    verapdf = need(conda_forge.find("verapdf"), "there is no veraPDF: `python3 tools/run.py fetch verapdf` gets it")
    report = Issuer().report(simulated()).pdf
    pdfs = {"signed": amendment[1].pdf, "unsigned": report, "spoilt": report + b"after the end"}
    with Archive(tmp_path / "kinds.sqlite") as archive:
        for language in ("en", "de", "da"):
            pdfs |= {f"{kind}_{language}": pdf for kind, pdf in every_kind(archive, language).items()}
    for name, pdf in pdfs.items():
        (tmp_path / f"{name}.pdf").write_bytes(pdf)
    java = Path(verapdf).parent.parent / "lib" / "jvm"
    environment = os.environ | {"JAVA_OPTS": f"-XX:TieredStopAtLevel=1 -Duser.home={tmp_path}"}
    said = subprocess.run(
        [verapdf, "--flavour", "3b", "--format", "text", *(f"{name}.pdf" for name in pdfs)],
        cwd=tmp_path,
        env=environment | ({"JAVA_HOME": str(java)} if java.exists() else {}),
        capture_output=True,
        text=True,
    ).stdout
    verdicts = {name: verdict for verdict, name in re.findall(r"^(PASS|FAIL) .*?(\w+)\.pdf", said, re.MULTILINE)}
    assert verdicts == dict.fromkeys(pdfs, "PASS") | {"spoilt": "FAIL"}
    assert len(verdicts) == 15


def test_poppler_accepts_the_signature(amendment, tmp_path):
    pdfsig = need(shutil.which("pdfsig"), "there is no poppler: install poppler-utils")
    (tmp_path / "signed.pdf").write_bytes(amendment[1].pdf)
    said = subprocess.run([pdfsig, "-nocert", tmp_path / "signed.pdf"], capture_output=True, text=True).stdout
    for words in ("ETSI.CAdES.detached", "Total document signed", "Signature is Valid"):
        assert words in said


def complaints(xml):
    """The errors and warnings of PTB's Schematron, which dcclib ships compiled to XSLT 2."""
    rules = ROOT / ".cache" / "schematron" / "dcclib" / "validation" / "schema" / "dcc.svrl"
    need(rules.exists(), "PTB's Schematron is not here: .ci/setup/documents.sh fetches it")
    with pytest.importorskip("saxonche").PySaxonProcessor(license=False) as saxon:
        compiled = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=str(rules))
        report = compiled.transform_to_string(xdm_node=saxon.parse_xml(xml_text=xml.decode(), encoding="utf-8"))
    found = etree.fromstring(report.encode()).xpath("*[@location][not(@role='information')]")
    return sorted({" ".join("".join(one.itertext()).split()) for one in found})


def valid(xml):
    path = ROOT / ".cache" / "dcc" / "dcclib" / "validation" / "schema" / "dcc" / "v3.3.0.xsd"
    need(path.exists(), "PTB's schemas are not here: .ci/setup/documents.sh fetches them")
    tree = etree.fromstring(xml)
    etree.XMLSchema(etree.parse(path, etree.XMLParser(no_network=True))).assertValid(tree)
    assert complaints(xml) == []
    return lambda query: tree.xpath(query, namespaces=NAMESPACES)


def test_the_dcc_is_valid_and_says_what_the_record_does(amendment):
    run, made = amendment
    find = valid(made.dcc)
    assert embedded.read(made.pdf, "dcc.xml") == made.dcc
    assert find("//dcc:uniqueIdentifier/text() | //dcc:replacedUniqueIdentifier/text()") == ["2", "1"]
    assert find("//dcc:customer/dcc:name/dcc:content/text()") == [NAME]
    for query, key in (
        ("[@refType='basic_measurementError']/si:real/si:value", "error_pct"),
        ("//si:valueExpandedMU", "uncertainty_pct"),
        ("[@refType='basic_acceptanceLimitUpper']//si:value", "accept_limit_pct"),
        ("[@refType='basic_toleranceLimitUpper']//si:value", "mpe_pct"),
    ):
        figures = [float(each.text) for each in find(f"//dcc:quantity{query}")]
        assert figures == pytest.approx([getattr(point, key) for point in run.points + run.billing], abs=0.005)
    stated = [point.statement.replace("-p", "P").replace("-f", "F") for point in run.points]
    assert find("//dcc:conformity/text()") == [
        "fail",
        *stated,
        *(one.verdict for one in run.billing if one.verdict != "error"),
    ]
    # The schema takes any unit, so D-SI's grammar is checked here.
    term = r"(\\(kilo|mega))?\\(degreecelsius|percent|watt|hour|litre|joule|metre|kelvin)(\\tothe\{-?\d\})?"
    assert all(re.fullmatch(f"({term})+", unit) for unit in find("//si:unit/text()"))


@pytest.mark.parametrize("language", ["en", "de", "da"])
def test_a_specimens_dcc_needs_no_settings_and_is_marked(language):
    by = Issuer(particulars=issuer(language=language, customer="", address="").particulars, dcc=True)
    find = valid(by.specimen(simulated("legal")).dcc)
    assert find("//dcc:uniqueIdentifier/text()") == ["SPECIMEN"]
    assert find("//dcc:statement[2]/dcc:name/*/text()")[0].startswith("SIMUL")


def test_the_schematron_can_fail():
    xml = Issuer(dcc=True).specimen(simulated()).dcc
    assert "release" in complaints(xml.replace(b"<dcc:release>v", b"<dcc:release>"))[0]


@pytest.mark.parametrize("country", ["", "UK"])
def test_a_dcc_needs_the_country(country):
    with Archive() as archive, pytest.raises(InputError, match="country"):
        archive.save(run := as_if_real(simulated()))
        issuer(dcc=True, settings={"country": country}).certificate(archive, run.run, "Approver B")
