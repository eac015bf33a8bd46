"""A message in each service's markup, such that its text can only be read as text."""

import html
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...base.text import clipped
from ..wording.messages import Line

# Where a chat would see a mention, a link or a domain name. Only a zero-width space stops that.
_LIVE_SPOTS = re.compile(r"(?<=@)(?=\S)|(?<=:)(?=//)|(?<=\w\.)(?=[^\W\d_]{2})")
_MARKDOWN_SIGNS = re.compile(r"[\\`*_~|\[\]<>{}#&]|^[-+]")
_SHORTEST_TEXT = 20


def inert(text: str) -> str:
    """Text that looks the same, but pings nobody and links nowhere."""
    return _LIVE_SPOTS.sub("\u200b", text)


def _markdown(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", inert(text))


def _entities(text: str) -> str:
    return html.escape(inert(text), quote=False)


class Markup(NamedTuple):
    """How a service spells text, a link and a new line."""

    text: Callable[[str], str]
    link: Callable[[str], str]
    new_line: str = "\n"

    def spell(self, lines: Sequence[Line]) -> str:
        return self.new_line.join(
            self.text(line.text) + (f" {self.link(line.link)}" if line.link else "") for line in lines
        )

    def spell_within(self, lines: Sequence[Line], fits: Callable[[str], bool]) -> str:
        """Spare lines go first, then the ends of long ones, then whole links. Markup is never cut."""
        kept = list(lines)
        while not fits(spelt := self.spell(kept)):
            spare = [place for place, line in enumerate(kept) if line.spare]
            longest = max(range(len(kept)), key=lambda place: len(self.text(kept[place].text)))
            linked = [place for place, line in enumerate(kept) if line.link]
            text = kept[longest].text
            if spare:
                del kept[spare[-1]]
            elif len(text) > (4 * _SHORTEST_TEXT if linked else _SHORTEST_TEXT):
                kept[longest] = kept[longest]._replace(text=clipped(text, len(text) * 9 // 10))
            elif linked:
                kept[linked[0]] = kept[linked[0]]._replace(link=None)
            elif kept[1:]:
                del kept[-1]
            else:
                break
        return spelt


PLAIN = Markup(inert, str)
SLACK = Markup(_entities, lambda link: link.replace("&", "&amp;"))
# Brackets round a link keep its preview from filling the channel.
DISCORD = Markup(_markdown, "<{}>".format)
MARKDOWN = Markup(_markdown, "[open]({})".format, "\n\n")
HTML = Markup(_entities, lambda link: '<a href="{0}">{0}</a>'.format(html.escape(link)), "<br>\n")
