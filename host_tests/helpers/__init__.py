"""What the tests share: independent models, fake boards and builders of records."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
