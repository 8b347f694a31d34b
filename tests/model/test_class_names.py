"""A public class name has one meaning in the package."""

import re
from collections import defaultdict
from pathlib import Path

import berthwatch


def test_no_public_class_name_is_defined_twice():
    package, files_by_name = Path(berthwatch.__file__).parent, defaultdict(list)
    for file in package.rglob("*.py"):
        for name in re.findall(r"^class ([A-Z]\w*)[(:\[]", file.read_text("utf-8"), re.MULTILINE):
            files_by_name[name].append(str(file.relative_to(package)))
    assert "Site" in files_by_name
    assert {name: files for name, files in files_by_name.items() if len(files) > 1} == {}
