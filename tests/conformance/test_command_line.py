"""`--command` on Windows, with the platform mocked."""

import shutil
import sys
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rgmcheck import InputError
from rgmcheck.conformance import command_line
from rgmcheck.conformance.runners import CommandRunner


def windows():
    return mock.patch.object(sys, "platform", "win32")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"C:\Program Files\R.exe" "my solver.R"', [r"C:\Program Files\R.exe", "my solver.R"]),
        (r"R 'C:\my files\' \\host\share", ["R", "C:\\my files\\", r"\\host\share"]),
        ("R --in=\"{X}\" --note='a b'", ["R", "--in={X}", "--note=a b"]),
        (r"C:\O'Brien\R.exe C:\O'Neil", [r"C:\O'Brien\R.exe", r"C:\O'Neil"]),
        (r'R "a \"b\"" "a ""b""" "c:\d e\\"', ["R", 'a "b"', 'a "b"', "c:\\d e\\"]),
        ('R "" "f(\'a b\')" \'f("a")\' #1', ["R", "", "f('a b')", 'f("a")', "#1"]),
    ],
)
def test_windows_drops_the_quotes_and_keeps_the_backslashes(monkeypatch, line, words):
    monkeypatch.setattr(shutil, "which", {words[0]: words[0]}.get)
    with windows():
        runner = CommandRunner(line + " {X} {lam} {B} {Theta}")
    assert runner._words[:-4] == words


@given(st.lists(st.text('a \t\\"=')))
def test_windows_words_survive_joining_and_splitting(words):
    with windows():
        assert command_line.split(command_line.join(words)) == words


@pytest.mark.parametrize("quote", "\"'")
def test_an_open_quote_is_an_error(quote):
    with windows(), pytest.raises(InputError, match="No closing quotation"):
        CommandRunner(f"R {quote}a {{X}} {{lam}} {{B}} {{Theta}}")
