"""Reading a report back, and altered copies of a fit that need no refit."""

import json
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np

from scaa.spec.spec import Spec


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.headings, self.rows, self.figures, self.text = set(), [], [], {}, ""
        self._open = None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._open = tag
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
        elif tag == "img":
            values = dict(attributes)
            assert set(values) == {"alt", "src"}
            svg = ElementTree.fromstring(b64decode(values["src"].partition(",")[2]))
            texts = svg.iter("{http://www.w3.org/2000/svg}text")
            self.figures.setdefault(values["alt"], []).extend("".join(t.itertext()) for t in texts)

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open != "style":
            self.text += data
        if self._open == "h2":
            self.headings.append(data)
        elif self._open in ("td", "th"):
            self.rows[-1][-1] += data

    def row(self, first):
        return next(row[1:] for row in self.rows if row[0] == first)


def altered(fit, summary=None, settings=None, **arrays):
    variables = {name: (fit.variables[name][0], np.array(new)) for name, new in arrays.items()}
    return replace(
        fit,
        spec=fit.spec.with_settings(settings or {}),
        summary=fit.summary | (summary or {}),
        variables={**fit.variables, **variables},
    )


def renamed(fit, names):
    """The fit as it would be had its gears been given other names."""

    def swap(document):
        text = json.dumps(document)
        for old, new in names.items():
            text = text.replace(old, json.dumps(new)[1:-1])
        return json.loads(text)

    spec = Spec.from_document(swap(fit.spec.to_document()))
    return replace(fit, spec=spec, summary=swap(fit.summary), labels=swap(fit.labels))
