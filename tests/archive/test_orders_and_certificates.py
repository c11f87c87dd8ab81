"""The queries behind orders and particulars, on each kind of database."""

from calorig.archive import certificates, outlines
from calorig.archive.runs import conditions
from calorig.documents import intake
from calorig.orders import standing
from tests.documents.paper import ON_RECEIPT, issuer_of, keep


def test_an_order_is_decided_certified_and_amended(archive):
    whole, _ = keep(archive, "1"), keep(archive, "2", points=(1,))
    assert [line["complete"] for line in outlines.with_completeness(archive.database, archive.each())] == [False, True]
    assert standing.of("A-1", archive).left == ["2"]
    intake.enter(archive, [whole.run], ON_RECEIPT, "Operator A")
    issuer_of("verification").certificate(archive, whole.run, "Approver B")
    issuer_of("verification").certificate(archive, whole.run, "Approver B", 1, "The name")
    assert archive.certificate(2).kind == "verification"
    with archive.database.reading() as connection:
        assert certificates.in_force(connection, conditions(order="A-1")) == {whole.run: [2]}
