"""The tutorial's commands and the Python reference's examples, run as written against a real demo.

A `text` block holds lines that the block of code before it must print. Only the ports are changed.
"""

import inspect
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import berthwatch
from berthwatch import client
from berthwatch.model import results, study
from tests.fixtures.servers import Serve

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```$", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The tutorial's first command, on free ports."""
    folder = tmp_path_factory.mktemp("demo")
    program, *arguments = shlex.split(blocks("tutorial.md")[0][1])
    assert (program, arguments[0]) == ("berthwatch", "demo")
    service = Serve(None, folder / "data")
    arguments[arguments.index("--data") + 1] = service.data
    service.arguments = [*arguments, "--port", service.port, "--mqtt-port", service.mqtt_port]
    with service:
        yield service


def run_blocks(page_blocks, folder, url):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "BERTHWATCH_URL": url}
    interpreters = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    printed = ""
    for language, text in page_blocks:
        if language == "text":
            assert set(text.splitlines()) <= {line.strip() for line in printed.splitlines()}, printed
        elif language in interpreters:
            command = [*interpreters[language], text.replace("http://127.0.0.1:8000", url)]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, check=False
            )
            assert done.returncode == 0, text + done.stderr
            printed = done.stdout


def test_the_tutorial_leads_from_the_demo_to_a_measured_recording(demo, tmp_path):
    run_blocks(blocks("tutorial.md")[1:], tmp_path, demo.url)
    assert len((tmp_path / "saldanha.csv").read_text().splitlines()) == 1 + 25
    (berthing,) = json.loads((tmp_path / "result.json").read_text())["berthings"]
    truth = json.loads((tmp_path / "simulated/laser-001/truth.json").read_text())
    measured = berthing["impacts"][0]["velocity_m_s"]["value"]
    assert measured == pytest.approx(truth["impacts"][0]["velocity_m_s"], abs=0.005)


def test_the_worked_example_prints_what_the_page_shows(demo, tmp_path):
    (prepare,) = re.findall(r"`(berthwatch simulate .*?)`", (DOCS / "python.md").read_text("utf-8"))
    example = blocks("python.md")
    assert [language for language, _ in example] == ["python", "text"] * 2
    run_blocks([("sh", prepare), *example], tmp_path, demo.url)


def test_the_python_reference_has_every_public_name_and_field():
    documented = set(re.findall(r"`(\w+)", (DOCS / "python.md").read_text("utf-8")))
    methods = {name: each for name, each in vars(client.Client).items() if not name.startswith("_")}
    records = [results.Berthing, results.Impact, results.FenderLoad, results.Quantity, results.Exceedance]
    records += [results.Weather, study.Study, study.Description, study.Extreme]
    records += [client.Alert, client.Departure, client.OutOfService]
    fields = {field for record in records for field in record.model_fields}
    assert {*berthwatch.__all__, *client.__all__, *methods, *fields} - documented == set()
    assert [name for name, method in methods.items() if not inspect.getdoc(method)] == []
