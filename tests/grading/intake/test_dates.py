from datetime import datetime

import pytest
from babel.dates import format_date

from nolcourse.grading.intake.dates import _LANGUAGES, read_dates


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("Oct 2, 2025 922 PM", "21:22"),
        ("Oct 2, 2025 1205 AM", "00:05"),
        ("Oct 2, 2025 12_05 PM", "12:05"),
        ("2 oktober 2025 0922", "09:22"),
        ("2 oct. 2025 09 h 22", "09:22"),
        ("2 de octubre de 2025 922 p. m.", "21:22"),
        ("02 Ekim 2025 922 ÖS", "21:22"),
        ("2025年10月2日 922", "09:22"),
        ("am 2. Oktober 2025 um 12:30", "12:30"),
        ("October 2nd, 2025 922pm", "21:22"),
        ("2025-10-02 0922", "09:22"),
        ("Thursday, 2 October 2025, 9:22 AM", "09:22"),
        ("Donnerstag, 2. Oktober 2025, 21:22", "21:22"),
        ("quinta-feira, 2 de outubro de 2025 às 21:22", "21:22"),
        ("torstai, 2. lokakuuta 2025, 21.22", "21:22"),
        ("2025. október 2., csütörtök, 21:22", "21:22"),
        ("Πέμπτη, 2 Οκτωβρίου 2025, 9:22 μμ", "21:22"),
    ],
)
def test_a_date_is_read_in_its_own_language(text, time):
    assert read_dates([text]) == {text: datetime.fromisoformat(f"2025-10-02 {time}")}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "2 Octember 2025 0922",
        "2 October 2025",
        "2 October 2025 922 evening",
        "31 September 2025 0922",
        "2 October 2025 2561",
        "2 October 2025 1322 AM",
        "02-10-2025 0922",  # or 10 February
        "2 listopada 2025 0922",  # November in Polish, October in Croatian
    ],
)
def test_a_date_that_is_in_doubt_is_not_read(text):
    assert read_dates([text]) == {}


def test_the_rest_of_the_class_settles_a_doubt():
    for other, month in (("30 października 2025 0922", 11), ("30. rujna 2025 0922", 10)):
        assert read_dates(["2 listopada 2025 0922", other])["2 listopada 2025 0922"].month == month
    for other, month in (("30-09-2025 0922", 10), ("09-30-2025 0922", 2)):
        assert read_dates(["02-10-2025 0922", other])["02-10-2025 0922"].month == month


@pytest.mark.parametrize("language", _LANGUAGES.split())
def test_no_month_is_taken_for_another(language):
    times = [datetime(2025, month, 9, 21, 5) for month in range(1, 13)]
    for form in ("medium", "long"):
        texts = {f"{format_date(time, form, language)} 2105": time for time in times}
        assert all(read_dates([text]).get(text, time) == time for text, time in texts.items())
    assert read_dates(texts) == texts
