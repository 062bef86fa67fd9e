"""The built-in profiles, which are study files."""

from pathlib import Path

QUICK = Path(__file__).with_name("quick.toml")
FULL = Path(__file__).with_name("full.toml")
