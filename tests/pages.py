"""A written report, read back as its reader would see it."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pictures, self.rows, self.warnings, self.headings = (
            set(),
            [],
            {},
            [],
            [],
            [],
        )
        self.text, self._into = "", None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.links += [attrs[name] for name in ("src", "href") if name in attrs]
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attrs["src"].partition(",")[2]))
            self.pictures[attrs["alt"]] = [node.text for node in svg.iterfind(".//{*}text")]
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th", "h2") or attrs.get("class") == "warning":
            self._into = {"h2": self.headings, "p": self.warnings}.get(
                tag, self.rows[-1] if self.rows else None
            )
            self._into.append("")

    def handle_endtag(self, tag):
        if tag != "b":
            self._into = None

    def handle_data(self, data):
        if self.lasttag != "style":
            self.text += data
        if self._into is not None:
            self._into[-1] += data

    def row(self, first):
        """The first table row that starts with this cell."""
        return next(row for row in self.rows if row[0] == first)
