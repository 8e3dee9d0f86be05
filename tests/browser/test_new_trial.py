"""The walk-through of docs/tutorial.md, and the keyboard."""

import docx
from playwright.sync_api import expect

from lasdesign_core import solve
from tests.first_trial import fill_in_the_form, first_trial


def test_from_the_opening_page_to_the_word_file_in_nine_actions(user):
    user.open()
    user.wait_until_idle()
    fill_in_the_form(user)
    expect(user.text("the logarithm of the dose")).to_be_visible()
    user.click("Create the trial")
    user.expect_design(solve(first_trial()))
    expect(user.part("caution-0")).to_contain_text("bars 160 mg")
    user.go("Report", "report")
    document = docx.Document(user.download("Protocol").path())
    text = "\n".join(paragraph.text for paragraph in document.paragraphs)
    assert text.startswith("ABC-101")
    for words in ("18 patients at 80 mg", "Safety rules", "Operating characteristics"):
        assert words in text


def test_the_keyboard_goes_on_in_a_constraint_that_was_added(user):
    user.open("", first_trial())
    user.wait_until_idle()
    user.pick("add-constraint", "Expected failures")
    expect(user.part("card-4").locator(":focus")).to_have_count(1)


def test_a_number_that_could_be_read_two_ways_changes_nothing(user):
    user.open()
    user.wait_until_idle()
    box = user.part("card-1").locator("input[type=number]")
    box.select_text()
    box.press_sequentially("1,500")
    box.press("Enter")
    user.wait_until_idle()
    expect(box).to_have_value("40")
    expect(user.text("1500 or 1.500")).to_be_visible()
    expect(user.part("toolbar").get_by_role("button", name="Undo")).to_be_disabled()
