"""A billing register in steps of 100 against a fine one in steps of 1, with figures worked out by hand."""

import pytest
from pytest import approx

from calorig_core.billing import Billing
from tests.shared.ledger import PCT, UNIT, Ledger


def ledger(*series, role="measure"):
    """Each series begins after a rest. A dose is the rise of the fine register and of the billing one."""
    book = Ledger({"heat_fine": 1, "heat": 100})
    for doses in series:
        book.series(role, 1, 60_000)
        for fine, billed in doses:
            book.feed(fine, heat=billed)
    return book


def compared(book):
    """How much of the fine register's energy the line rests on; None without a line."""
    found = Billing(book.evidence(), "heat")
    return found.lines and found.fine_uj / UNIT


@pytest.mark.parametrize("billed", [10_000, 10_300, 9700])
def test_two_readings_are_doubtful_by_a_billing_step_and_two_fine_ones(billed):
    found = Billing(ledger([(10_000, billed)]).evidence(), "heat")
    assert (found.error_ppb / PCT, found.bound_ppb / PCT) == approx((billed / 100 - 100, (100 + 2 * 1.1) / 100))


@pytest.mark.parametrize(
    ("series", "fine"),
    [
        ([[(10_000, 9900)], [(10_000, 10_000)]], 20_000),  # no clear loss
        ([[(10_000, 9500)], [(10_000, 9500)], [(2000, 1900), (4000, 3800)]], 6000),
        ([[(10_000, 9500)], [(97, 100)], [(10_000, 9500)]], 20_097),  # 3 more than was counted: it kept that
        ([[(10_000, 9500)], [(98, 100)], [(10_000, 9500)]], 10_000),
        ([[(10_000, 9500), (97, 100)], [(10_000, 9500)]], 10_000),  # but not through a rest
        ([[(10_000, 9400)], [(10_000, 10_000)]], 10_000),  # no line fits all, but rests and steps may explain that
    ],
)
def test_a_loss_stands_only_if_the_register_keeps_its_remainder_at_rest(series, fine):
    assert compared(ledger(*series)) == fine


@pytest.mark.parametrize(("billed", "fine"), [(10_400, 10_000), (10_500, None), (9400, 10_000), (9200, None)])
def test_the_last_series_cannot_vouch_for_a_register_that_billed_otherwise_before(billed, fine):
    """The last leaves 1.02 % of 20,000 in doubt, and the ends two steps: 404. Three rests may lose 300 more."""
    assert compared(ledger([(10_000, billed)], [(10_000, 10_000)])) == fine
    late = ledger([]).feed(1, 0, heat=500)  # billed for what came before the run
    assert compared(late.feed(10_000, heat=billed).series("measure", 1, 60_000).feed(10_000)) == fine


@pytest.mark.parametrize(
    ("doses", "has_moved", "fine"),
    [
        ([], False, None),
        ([(30, 0), (30, 0)], False, None),
        ([(30, 0), (30, 0), (30, 100)], True, 90),
        ([(1000, 1000), (1000, 1500), (1000, 500)], True, None),
    ],
)
def test_there_is_no_line_without_a_step_or_with_a_bend(doses, has_moved, fine):
    book = ledger(doses)
    found = Billing(book.evidence(), "heat")
    assert (found.has_moved, found.counted_uj, compared(book)) == (has_moved, sum(one for one, _ in doses) * UNIT, fine)


def test_of_two_readings_at_the_same_energy_the_later_holds():
    found = Billing(ledger([(10_000, 9000)]).series("final", 1, heat=1000).evidence(), "heat")
    assert (found.fine_uj, found.error_ppb) == (10_000 * UNIT, 0)


def test_a_reading_without_both_registers_or_taken_too_soon_is_left_out():
    evidence = ledger([]).feed(500, without="heat").feed(500).look().feed(500).evidence()
    assert Billing(evidence, "heat").fine_uj == 1500 * UNIT
    evidence.too_soon_ms = 0
    assert Billing(evidence, "heat").fine_uj == 1000 * UNIT


@pytest.mark.parametrize(("role", "fine"), [("early", 20_000), ("measure", None)])
def test_an_early_series_does_not_wait_for_the_registers_to_agree(role, fine):
    book = ledger([(10_000, 10_000)], role="early").series(role, 1, heat_fine=1000).feed(9000, heat=10_000)
    assert compared(book) == fine


@pytest.mark.parametrize("billed", [30_000, 0])
def test_a_fine_register_has_wrapped_only_by_what_was_fed_into_it_since_its_last_reading(billed):
    book = Ledger({"heat_fine": 1, "heat": 100, "cooling_fine": 1, "cooling": 100}, digits=4)
    for number in (1, 2, 4):
        book.series("measure", number, 60_000).feed(30_000, heat_fine=0, heat=billed * (number < 4))
    assert Billing(book.evidence(), "heat").counted_uj == 60_000 * UNIT  # twice three turns; point 4 cools
