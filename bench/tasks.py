"""What the engines are asked to do. Each query gives lines of plain text, so that answers can be compared."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Task:
    """One query or update."""

    name: str
    xquery: str
    xpath: str | None = None
    """The same in XPath 1.0, if that can say it. For an update, the elements to delete."""
    is_update: bool = False
    prefixes: tuple[str, ...] = ()
    """Those that it uses. Each stands for `urn:example:` and itself."""


def path(name: str, expression: str) -> Task:
    """A query that reads the same in XQuery and in XPath 1.0."""
    return Task(name, expression, expression)


COUNT = path("count", "count(//*)")

TASKS = (
    COUNT,
    path("lookup", "/site/people/person[@id = 'person0']/name/text()"),
    path("filter", "/site/regions/*/item[contains(description, 'gold')]/name/text()"),
    path("extract", "/site/open_auctions/open_auction/bidder[1]/increase/text()"),
    Task(
        "group",
        "for $p in /site/people/person[address] group by $c := string($p/address/country) "
        "order by $c return concat($c, ' ', count($p))",
    ),
    Task("sort", "for $i in /site/regions/*/item stable order by string($i/name) return string($i/@id)"),
    Task(
        "join",
        "for $p in /site/people/person[profile/@income > 120000], $a in /site/closed_auctions/closed_auction "
        "where $a/buyer/@person = $p/@id return concat($p/name, ' ', $a/price)",
    ),
    Task("delete", "delete node //creditcard", "//creditcard", is_update=True),
)
