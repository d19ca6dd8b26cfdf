"""HTML in which every plain string is text, so that nothing from a scenario can become markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    """Markup that is safe as it stands."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    """`class_` and `data_x` stand for `class` and `data-x`; an empty attribute is left out."""
    pairs = (f' {key.strip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items() if value)
    return Html(f"<{name}{''.join(pairs)}>{join(children)}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], figures_from: int = 99) -> Html:
    """The columns from `figures_from` on are set flush right."""

    def line(cell: str, values: Sequence[str]) -> Html:
        return tag("tr", *(tag(cell, value, class_="n" * (k >= figures_from)) for k, value in enumerate(values)))

    head = tag("thead", line("th", headings)) if headings else ""
    return tag("div", tag("table", head, tag("tbody", *(line("td", row) for row in rows))), class_="scroll")


def folded(label: str, *children: str) -> Html:
    return tag("details", tag("summary", label), *children)


def badge(text: str, tone: str) -> Html:
    return tag("span", text, class_=f"badge {tone}")
