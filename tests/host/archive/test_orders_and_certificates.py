"""The queries behind orders and particulars, on each kind of database."""

from calorig.archive import outlines
from calorig.archive.export import export
from calorig.archive.importing import import_file
from calorig.documents import intake
from calorig.orders import book, deciding_runs, issuing
from tests.host.documents.paper import ON_RECEIPT, issuer_of, keep
from tests.support import SAMPLES


def test_an_order_is_decided_certified_and_amended(archive):
    whole, _ = keep(archive, "1"), keep(archive, "2", points=(1,))
    assert [line["complete"] for line in outlines.with_completeness(archive.database, archive.each())] == [False, True]
    assert deciding_runs.of("A-1", archive).left == ["2"]
    intake.enter(archive, [whole.run], ON_RECEIPT, "Operator A")
    issuer_of("verification").certificate(archive, whole.run, "Approver B")
    issuer_of("verification").certificate(archive, whole.run, "Approver B", 1, "The name")
    assert archive.certificate(2).kind == "verification"
    assert archive.certificates_in_force(order="A-1") == {whole.run: [2]}


def test_a_lot_is_kept_previewed_and_exported(archive, tmp_path):
    import_file(archive, SAMPLES / "order-3.json")
    assert [line.order for line in book.known(archive, "a", 5)] == ["A-1"]
    run = keep(archive, deciding_runs.of("A-1", archive).left[0], plan=book.load(archive, "A-1").plan)
    shown = issuing.preview(
        deciding_runs.of("A-1", archive), archive, issuer_of("dispute"), "Approver B", specimens=True
    )
    assert [each.run for each in shown.planned] == [run.run]
    export(archive, tmp_path / "out.json", "json", meter=run.meter.serial)
    assert "The display is dark" in (tmp_path / "out.json").read_text()
