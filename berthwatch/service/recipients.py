"""Sending a notice by mail, webhook or chat, through apprise.

A receiver's URL may name several recipients. apprise reports one result for them all, so each is sent to
separately: else those that took a notice would get it again at every retry. The URL holds a password or
token: a receiver is known by its name, and its URL is never logged.
"""

import copy
import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from berthwatch.model.errors import BerthwatchError
from berthwatch.model.site import Site
from berthwatch.model.watch import Receiver

ANSWER_WAIT_S = 60.0  # in place of apprise's 4 s, after which a slow webhook would get a second copy

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recipient:
    name: str  # the receiver's, and from its second recipient on also a number: "duty", "duty#2"
    receiver: Receiver
    plugin: Any = field(repr=False)

    def send(self, title: str, body: str, level: str = "info") -> bool:
        """One attempt, which blocks."""
        from apprise import Apprise

        kind = {"caution": "warning", "alarm": "failure"}.get(level, "info")
        try:
            return bool(Apprise(self.plugin).notify(body, title, notify_type=kind, body_format="text"))
        except Exception:  # a plug-in's own message may quote the URL
            return False


def open_recipients(site: Site) -> tuple[list[Recipient], list[str]]:
    """All that can be sent to, and the reason for each receiver that cannot."""
    recipients, unusable = [], []
    for receiver in site.notices:
        try:
            recipients += recipients_of(receiver)
        except BerthwatchError as error:
            log.error("No notices will go out: %s", error)
            unusable.append(str(error))
    return recipients, unusable


def recipients_of(receiver: Receiver) -> list[Recipient]:
    from apprise import Apprise, URLBase

    for chatty in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):  # they log URLs
        logging.getLogger(chatty).setLevel(logging.CRITICAL + 1)
    apprise, url = Apprise(), _url(receiver)
    if not apprise.add(url):
        raise BerthwatchError(f"receiver {receiver.name!r}: apprise does not understand its URL")
    plugins = [each for plugin in apprise for each in _one_for_each_target(plugin)]
    for plugin in plugins:
        if "rto=" not in url and plugin.socket_read_timeout == URLBase.socket_read_timeout:
            plugin.socket_read_timeout = ANSWER_WAIT_S
    return [
        Recipient(receiver.name if number == 1 else f"{receiver.name}#{number}", receiver, plugin)
        for number, plugin in enumerate(plugins, 1)
    ]


def _one_for_each_target(plugin: Any) -> Iterator[Any]:
    """A plug-in's length is the number of messages that it sends. One that sends in bulk stays whole."""
    targets = getattr(plugin, "targets", None)
    if not isinstance(targets, list) or not 1 < len(targets) == len(plugin):
        yield plugin
        return
    for target in targets:
        single = copy.copy(plugin)
        single.targets = [target]
        yield single


def _url(receiver: Receiver) -> str:
    if receiver.url:
        return receiver.url.get_secret_value()
    if url := os.environ.get(receiver.url_variable or ""):
        return url
    raise BerthwatchError(f"receiver {receiver.name!r}: {receiver.url_variable} is not set")
