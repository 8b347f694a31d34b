"""The data that ships with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# Inside the package in a wheel; beside it in a checkout.
REPLAY_DATA = next(
    (folder for folder in [_PACKAGE / "replay_data"] if folder.is_dir()), _PACKAGE.parent / "replay_data"
)
SALDANHA = REPLAY_DATA / "saldanha"
