"""The copy of the site that a service gives to its workers."""

import json
from pathlib import Path

from pydantic import SecretStr

from berthwatch.files.site import load_site
from berthwatch.model.site import Site
from berthwatch.service.private_files import write_private

SNAPSHOT = "site.snapshot"


def write_snapshot(folder: Path, site: Site) -> Path:
    """The site as it is now, so that a worker restarted after an edit still agrees with the others."""
    fields = site.model_dump(exclude_defaults=True, by_alias=True)
    write_private(folder / SNAPSHOT, json.dumps(fields, default=SecretStr.get_secret_value))
    return folder / SNAPSHOT


def read_site(path: Path) -> Site:
    return Site.model_validate_json(path.read_bytes()) if path.name == SNAPSHOT else load_site(path)
