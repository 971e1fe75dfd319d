import pytest

from tests.published import PAGE, SOURCES, Figure, with_current_tables


@pytest.mark.parametrize("source", SOURCES)
def test_every_published_figure_is_reproduced(source):
    assert [figure for figure in SOURCES[source]() if not figure.agrees] == []


@pytest.mark.parametrize("source", SOURCES)
def test_a_figure_is_called_a_misprint_only_if_it_disagrees(source):
    misprints = [figure for figure in SOURCES[source]() if figure.misprint_for]
    assert not any(figure._replace(misprint_for=None).agrees for figure in misprints)


def test_the_tolerance_is_one_and_a_half_percent():
    verdicts = [Figure("", "200", value).agrees for value in (196.9, 197.1, 202.9, 203.1)]
    assert verdicts == [False, True, True, False]


def test_the_validation_page_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == with_current_tables(page), "run: python -m tests.published"
