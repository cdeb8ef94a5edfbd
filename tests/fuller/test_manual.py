"""The commands of docs/fuller.md, run as written."""

from math import sqrt

from tests.support.manual import blocks, printed

EXAMPLE, OWN_PARAMETERS = blocks("fuller.md", "sh")


def test_the_example_prints_what_the_manual_shows():
    assert [printed(EXAMPLE)] == blocks("fuller.md", "text")


def test_a_users_parameters_apply_and_are_still_called_uncalibrated():
    text = printed(OWN_PARAMETERS)
    linear = 2.3378 * sqrt(18_200**2 + 9_100**2 + 10_100**2 + 1_000**2 + 200**2)
    assert "fuller.scalar" in text and f"{linear:,.2f}" in text
    assert "were not calibrated: some of these are your own" in text
