"""What the engines are asked to do. Each query gives lines of plain text, so that answers can be compared."""

from dataclasses import dataclass

from jobs import Job


@dataclass(frozen=True)
class Task:
    """One query, update or export."""

    name: str
    xquery: str
    xpath: str | None = None
    """The same in XPath 1.0, if that can say it. For an update, the elements to delete."""
    is_update: bool = False
    records: str | None = None
    """The step of `xpath` at which a streaming loop would pick up an element."""
    needs_dtd: bool = False
    prefixes: tuple[str, ...] = ()
    """Those that it uses. Each stands for `urn:example:` and itself."""
    job: Job | None = None
    """The same for engines that have no XPath. It alone describes an export."""

    def namespaces(self) -> dict[str, str]:
        """The URI of each prefix."""
        return {prefix: f"urn:example:{prefix}" for prefix in self.prefixes}

    def prolog(self) -> str:
        """Their declarations in XQuery."""
        return "".join(f"declare namespace {prefix} = '{uri}'; " for prefix, uri in self.namespaces().items())


def path(name: str, expression: str, records: str | None = None) -> Task:
    """A query that reads the same in XQuery and in XPath 1.0."""
    return Task(name, expression, expression, records=records)


COUNT = path("count", "count(//*)")

TASKS = (
    COUNT,
    path("lookup", "/site/people/person[@id = 'person0']/name/text()", "person"),
    path("filter", "/site/regions/*/item[contains(description, 'gold')]/name/text()", "item"),
    path("extract", "/site/open_auctions/open_auction/bidder[1]/increase/text()", "open_auction"),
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
