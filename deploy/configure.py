#!/usr/bin/env python3
"""Make the passwords, certificates and broker logins that compose.yaml needs. Needs only `openssl`."""

import argparse
import base64
import hashlib
import ipaddress
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
# Only its owner can enter this folder. What is inside is readable, since each container has its own user.
PRIVATE = HERE / "private"
LOGINS = PRIVATE / "logins.json"
SERVICE_USER = "berthwatch.service"  # not an id, so no collector can take the name
SECRETS = (
    "DATABASE_PASSWORD",
    "BROKER_PASSWORD",
    "READER_PASSWORD",
    "GRAFANA_ADMIN_PASSWORD",
    "GRAFANA_SECRET_KEY",
)
NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes")
HASH_ROUNDS = 101  # Mosquitto's own; the passwords are random and long

Logins = dict[str, dict[str, list[str] | str]]


def init(host: str, site: Path) -> None:
    if (HERE / ".env").exists():
        sys.exit(f"error: {HERE / '.env'} exists, and holds the only copy of the database's password")
    site = site.resolve()
    if not site.is_file() or "'" in str(site):
        sys.exit(f"error: {site} is not a file, or has a quotation mark in its name")
    if not shutil.which("openssl"):
        sys.exit("error: install openssl first")
    PRIVATE.mkdir(0o700, exist_ok=True)
    authority = ("basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign")
    _certificate("ca", f"Berthwatch at {host}", 7300, authority)
    renew(host)
    settings = {name: secrets.token_hex(24) for name in SECRETS}
    _save_logins({SERVICE_USER: {"hash": _hashed(settings["BROKER_PASSWORD"])}})
    settings |= {"HOST_NAME": host, "SITE_FOLDER": str(site.parent), "SITE_FILE": site.name}
    settings["COMPOSE_PROJECT_NAME"] = "berthwatch"
    (HERE / ".env").touch(0o600)
    (HERE / ".env").write_text("".join(f"{name}='{value}'\n" for name, value in settings.items()))
    (PRIVATE / "notices.env").touch(0o600)
    print(f"The passwords are in {HERE / '.env'}. Collectors and browsers must trust {PRIVATE / 'ca.crt'}.")


def renew(host: str) -> None:
    try:
        name = f"IP:{ipaddress.ip_address(host)}"
    except ValueError:
        name = f"DNS:{host}"
    (PRIVATE / "tls").mkdir(exist_ok=True)
    server = ("basicConstraints=critical,CA:FALSE", "extendedKeyUsage=serverAuth", f"subjectAltName={name}")
    _certificate("tls/server", host, 825, server, "-CA", "ca.crt", "-CAkey", "ca.key")  # Apple's limit
    (PRIVATE / "tls" / "server.key").chmod(0o644)


def add_collector(name: str, berths: list[str]) -> None:
    password = secrets.token_hex(24)
    _save_logins(json.loads(LOGINS.read_text()) | {name: {"hash": _hashed(password), "berths": berths}})
    print(password)


def remove_collector(name: str) -> None:
    logins = json.loads(LOGINS.read_text())
    if logins.pop(name, None) is None:
        sys.exit(f"error: there is no collector {name!r}")
    _save_logins(logins)


def _certificate(stem: str, subject: str, days: int, extensions: tuple[str, ...], *signer: str) -> None:
    command = ["openssl", "req", "-x509", *NEW_KEY, "-keyout", f"{stem}.key", "-out", f"{stem}.crt", *signer]
    command += [
        "-subj",
        f"/CN={subject[:64]}",
        "-days",
        str(days),
        *(f"-addext={each}" for each in extensions),
    ]
    done = subprocess.run(command, cwd=PRIVATE, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"error: openssl failed; version 3 or later is needed\n{done.stderr.strip()}")


def _hashed(password: str) -> str:
    """As `mosquitto_passwd` writes it."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, HASH_ROUNDS)
    return f"$7${HASH_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _save_logins(logins: Logins) -> None:
    rules = []
    for name, login in logins.items():
        rules += [f"user {name}", *(["topic readwrite berthwatch/#"] if name == SERVICE_USER else [])]
        for berth in login.get("berths", []):
            rules += [
                f"topic write berthwatch/v1/{berth}/{kind}"
                for kind in ("readings", "backlog", "calls", "health")
            ]
            rules += [f"topic read berthwatch/v1/{berth}/acks/+"]
    (PRIVATE / "broker").mkdir(exist_ok=True)
    LOGINS.write_text(json.dumps(logins, indent=2))
    (PRIVATE / "broker" / "acl").write_text("\n".join(rules) + "\n")
    (PRIVATE / "broker" / "passwords").write_text(
        "".join(f"{name}:{login['hash']}\n" for name, login in logins.items())
    )


def _id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not an id: use up to 64 letters, digits, '-' and '_'")
    return text


def _host(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9.-]{0,252}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a host name or an IPv4 address")
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for run, summary, arguments in (
        (init, "once, before the first start", {"host": {"type": _host}, "site": {"type": Path}}),
        (renew, "make a new server certificate", {"host": {"type": _host}}),
        (
            add_collector,
            "print a new password",
            {"name": {"type": _id}, "berths": {"type": _id, "nargs": "+"}},
        ),
        (remove_collector, "end a collector's login", {"name": {"type": _id}}),
    ):
        command = commands.add_parser(run.__name__.replace("_", "-"), help=summary)
        command.set_defaults(run=run)
        for name, options in arguments.items():
            command.add_argument(name, **options)
    given = vars(parser.parse_args())
    run = given.pop("run")
    if run is not init and not LOGINS.exists():
        sys.exit("error: run `configure.py init HOST SITE` first")
    os.umask(0o022)
    run(**given)


if __name__ == "__main__":
    main()
