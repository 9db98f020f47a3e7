"""Documents of other shapes than the auction site, and a filter query for some of them.

A document repeats a few megabytes of seeded random records: far more than a branch predictor or a processor's
nearer caches hold. The shapes follow public dumps; no content is taken from them.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from tasks import Task, path

BLOCK = 8_000_000
LATIN = "eeeetttaaooiinnsshrrdlcumwfgypbvk"
SCRIPTS = (
    "ооееааиинтсрвлкмдпуяыгзбч",
    "的一是不了人我在有他这为之大来以个中上们到说国和地也子时道出而要",
    "ααοοιεετσνηυρπκμλωδγ",
)
COUNTRIES = ("England", "United States", "Germany", "Japan", "Sweden", "Netherlands")
ENTITIES = {"auml": 228, "eacute": 233, "ouml": 246, "uuml": 252, "aacute": 225, "ccedil": 231}


class Dice(random.Random):
    """Random words and numbers."""

    def __init__(self) -> None:
        super().__init__(1)
        self.latin = self.vocabulary(LATIN)
        self.others = [self.vocabulary(script) for script in SCRIPTS]

    def vocabulary(self, letters: str) -> list[str]:
        """Some thousands of words."""
        return ["".join(self.choices(letters, k=self.randint(2, 10))) for _ in range(5000)]

    def words(self, least: int, most: int, vocabulary: list[str] | None = None) -> str:
        """A phrase."""
        return " ".join(self.choices(vocabulary or self.latin, k=self.randint(least, most)))

    def number(self, digits: int) -> int:
        """A number of up to so many digits."""
        return self.randrange(1, 10**digits)

    def date(self) -> str:
        """A day of this century."""
        return f"20{self.randint(5, 25):02}-{self.randint(1, 12):02}-{self.randint(1, 28):02}"

    def instant(self) -> str:
        """A date and a time."""
        return f"{self.date()}T{self.randrange(24):02}:{self.randrange(60):02}:{self.randrange(60):02}Z"


@dataclass(frozen=True)
class Shape:
    """A kind of document."""

    head: str
    record: Callable[[Dice], str]
    tail: str

    def write(self, document: Path, size: int) -> None:
        """Writes a document of about this many bytes."""
        dice, block = Dice(), bytearray()
        while len(block) < min(size, BLOCK):
            block += self.record(dice).encode()
        with document.open("wb") as out:
            out.write(f'<?xml version="1.0" encoding="UTF-8"?>{self.head}'.encode())
            for _ in range(max(1, round(size / len(block)))):
                out.write(block)
            out.write(self.tail.encode())


def map_feature(dice: Dice) -> str:
    """A node or a way, as in OpenStreetMap."""
    common = (
        f'id="{dice.number(10)}" version="{dice.number(1)}" timestamp="{dice.instant()}" '
        f'changeset="{dice.number(8)}" uid="{dice.number(6)}" user="{dice.words(1, 2)}"'
    )
    pairs = [("amenity", "cafe"), ("highway", "residential"), ("building", "yes"), ("name", dice.words(1, 3))]
    tags = "".join(f'    <tag k="{k}" v="{v}"/>\n' for k, v in dice.sample(pairs, dice.randint(1, 3)))
    if dice.random() < 0.1:
        nodes = "".join(f'    <nd ref="{dice.number(10)}"/>\n' for _ in range(dice.randint(2, 20)))
        return f"  <way {common}>\n{nodes}{tags}  </way>\n"
    node = f'  <node {common} lat="{dice.uniform(-90, 90):.7f}" lon="{dice.uniform(-180, 180):.7f}"'
    return f"{node}>\n{tags}  </node>\n" if dice.random() < 0.05 else f"{node}/>\n"


def wiki_page(dice: Dice) -> str:
    """A page whose text is escaped markup, as in Wikipedia."""
    forms = [
        "{}. ",
        "[[{}]] ",
        "{}.\n\n",
        "{{{{{}}}}} ",
        "&lt;ref&gt;{}&lt;/ref&gt; ",
        "&quot;{}&quot; ",
        "{}&amp;nbsp;",
    ]
    sentences = int(dice.lognormvariate(3.5, 1.2)) + 1
    text = "".join(form.format(dice.words(2, 14)) for form in dice.choices(forms, [6, 6, 1, 2, 1, 1, 1], k=sentences))
    return (
        f"  <page>\n    <title>{dice.words(1, 4)}</title>\n    <ns>{dice.choice([0, 0, 0, 4, 10, 14])}</ns>\n"
        f"    <id>{dice.number(8)}</id>\n    <revision>\n      <id>{dice.number(9)}</id>\n"
        f"      <timestamp>{dice.instant()}</timestamp>\n      <contributor>\n"
        f"        <username>{dice.words(1, 1)}</username>\n        <id>{dice.number(7)}</id>\n      </contributor>\n"
        f'      <text bytes="{len(text)}" xml:space="preserve">{text}</text>\n    </revision>\n  </page>\n'
    )


def publication(dice: Dice) -> str:
    """Tiny elements with the DTD's entities, as in DBLP."""
    kind, venue = dice.choice([("article", "journal"), ("inproceedings", "booktitle")])
    names = [
        dice.words(2, 2) + (f"&{dice.choice(list(ENTITIES))};n" if dice.random() < 0.15 else "")
        for _ in range(dice.randint(1, 6))
    ]
    authors = "".join(f"<author>{name}</author>\n" for name in names)
    key = f"{dice.words(1, 1)}/{dice.number(5)}"
    return (
        f'<{kind} mdate="{dice.date()}" key="{key}">\n{authors}<title>{dice.words(4, 12)}.</title>\n'
        f"<pages>{dice.number(2)}-{dice.number(3)}</pages>\n<year>{dice.randint(1970, 2025)}</year>\n"
        f"<volume>{dice.number(2)}</volume>\n<{venue}>{dice.words(1, 3)}</{venue}>\n"
        f"<url>db/{key}.html</url>\n</{kind}>\n"
    )


def post(dice: Dice) -> str:
    """A question or an answer, with escaped HTML in an attribute, as on Stack Exchange."""
    forms = ["{}. ", "&lt;em&gt;{}&lt;/em&gt; ", "&quot;{}&quot; ", "{}.&lt;/p&gt;&#xA;&#xA;&lt;p&gt;"]
    body = "".join(form.format(dice.words(2, 14)) for form in dice.choices(forms, [8, 1, 1, 3], k=dice.randint(1, 25)))
    common = (
        f'CreationDate="{dice.instant()[:-1]}" Score="{dice.randint(-2, 30)}" Body="&lt;p&gt;{body}&lt;/p&gt;&#xA;"'
    )
    common += f' OwnerUserId="{dice.number(4)}"' * (dice.random() < 0.97)
    common += f' LastEditDate="{dice.instant()[:-1]}"' * (dice.random() < 0.4)
    if dice.random() < 0.7:
        return f'  <row Id="{dice.number(7)}" PostTypeId="2" ParentId="{dice.number(7)}" {common} />\n'
    tags = "".join(f"&lt;{tag}&gt;" for tag in dice.words(1, 4).split())
    return (
        f'  <row Id="{dice.number(7)}" PostTypeId="1" ViewCount="{dice.number(4)}" {common} '
        f'Title="{dice.words(4, 12)}?" Tags="{tags}" AnswerCount="{dice.number(1)}" />\n'
    )


def citation(dice: Dice) -> str:
    """Nested lists of short fields around an abstract, as in PubMed."""
    authors = "".join(
        f'<Author ValidYN="Y">\n<LastName>{dice.words(1, 1)}</LastName>\n<ForeName>{dice.words(1, 2)}</ForeName>\n'
        + f"<AffiliationInfo>\n<Affiliation>{dice.words(6, 20)}</Affiliation>\n</AffiliationInfo>\n" * dice.randrange(2)
        + "</Author>\n"
        for _ in range(dice.randint(1, 9))
    )
    headings = "".join(
        f'<MeshHeading>\n<DescriptorName MajorTopicYN="N" UI="D{dice.number(6)}">{dice.words(1, 2)}</DescriptorName>\n'
        "</MeshHeading>\n"
        for _ in range(dice.randint(2, 15))
    )
    year, month, day = dice.date().split("-")
    return (
        f'<MedlineCitation Owner="NLM" Status="{dice.choice(["MEDLINE", "In-Process"])}">\n'
        f'<PMID Version="1">{dice.number(8)}</PMID>\n'
        f"<DateCreated>\n<Year>{year}</Year>\n<Month>{month}</Month>\n<Day>{day}</Day>\n</DateCreated>\n"
        f'<Article PubModel="Print">\n<Journal>\n<Title>{dice.words(2, 5)}</Title>\n</Journal>\n'
        f"<ArticleTitle>{dice.words(5, 18)}.</ArticleTitle>\n"
        f"<Abstract>\n<AbstractText>{dice.words(60, 280)}.</AbstractText>\n</Abstract>\n"
        f'<AuthorList CompleteYN="Y">\n{authors}</AuthorList>\n</Article>\n<MedlineJournalInfo>\n'
        f"<Country>{dice.choice(COUNTRIES)}</Country>\n</MedlineJournalInfo>\n"
        f"<MeshHeadingList>\n{headings}</MeshHeadingList>\n</MedlineCitation>\n"
    )


def release(dice: Dice) -> str:
    """Many tiny and empty elements on one line, as in Discogs."""

    def several(name: str, most: int, content: Callable[[], str]) -> str:
        return "".join(f"<{name}>{content()}</{name}>" for _ in range(dice.randint(1, most)))

    def artist() -> str:
        return f"<id>{dice.number(6)}</id><name>{dice.words(1, 3)}</name><anv/><join/><role>{dice.words(1, 2)}</role>"

    def track() -> str:
        return f"<position>{dice.number(1)}</position><title>{dice.words(1, 5)}</title><duration/>"

    genres = several("genre", 2, lambda: dice.choice(["Electronic", "Rock", "Pop", "Jazz", "Hip Hop"]))
    video = f'<video duration="{dice.number(3)}" embed="true"><title>{dice.words(3, 8)}</title></video>'
    return (
        f'<release id="{dice.number(7)}" status="Accepted"><artists>{several("artist", 8, artist)}</artists>'
        f"<title>{dice.words(1, 3)} &#228;{dice.words(1, 1)}</title><genres>{genres}</genres>"
        f"<styles>{several('style', 3, lambda: dice.choice(dice.latin[:300]))}</styles>"
        f"<country>{dice.choice(COUNTRIES)}</country><tracklist>{several('track', 14, track)}</tracklist>"
        f"<videos>{video * dice.randint(1, 3)}</videos></release>\n"
    )


def foreign_article(dice: Dice) -> str:
    """Cyrillic, Chinese or Greek text, under some Cyrillic names."""
    language = dice.randrange(len(SCRIPTS))
    words = dice.others[language]
    body = "".join(f"  <p>{dice.words(5, 50, words)}</p>\n" for _ in range(dice.randint(1, 6)))
    return (
        f'<статья id="{dice.number(8)}" lang="{("ru", "zh", "el")[language]}">\n'
        f"  <title>{dice.words(2, 6, words)}</title>\n  <автор>{dice.words(2, 2, words)}</автор>\n"
        f"  <year>{dice.randint(1970, 2025)}</year>\n{body}</статья>\n"
    )


def catalogue_entry(dice: Dice) -> str:
    """A prefix on every name, and declarations on some records, as in RDF and OAI-PMH."""
    declared = ' xmlns:dc="urn:example:dc"' if dice.random() < 0.3 else ""
    subjects = "".join(
        f'  <dc:subject rdf:resource="urn:topic:{dice.number(5)}"/>\n' for _ in range(dice.randint(0, 4))
    )
    return (
        f'<rdf:Description rdf:about="urn:item:{dice.number(9)}"{declared}>\n'
        f'  <dc:title xml:lang="en">{dice.words(2, 9)}</dc:title>\n  <dc:creator>{dice.words(2, 3)}</dc:creator>\n'
        f"  <terms:issued>{dice.randint(1970, 2025)}</terms:issued>\n{subjects}"
        f"  <dc:description>{dice.words(3, 25)}</dc:description>\n</rdf:Description>\n"
    )


def order(dice: Dice) -> str:
    """A business record without any white space between its tags."""
    lines = "".join(
        f'<line sku="{dice.number(6)}"><item>{dice.words(1, 3)}</item><quantity>{dice.number(2)}</quantity>'
        f"<price>{dice.uniform(1, 500):.2f}</price></line>"
        for _ in range(dice.randint(1, 5))
    )
    return (
        f'<order id="{dice.number(9)}"><placed>{dice.date()}</placed><customer><name>{dice.words(2, 2)}</name>'
        f"<zone>{dice.number(2)}</zone></customer>{lines}</order>"
    )


def branch(dice: Dice) -> str:
    """Sections within sections, up to 200 deep."""
    depth = dice.randint(20, 200)
    opened = "".join(f"<section><head>{dice.words(1, 4)}</head>" for _ in range(depth))
    return f'{opened}<leaf rank="{dice.number(2)}">{dice.words(2, 6)}</leaf>{"</section>" * depth}\n'


DECLARATIONS = "".join(f'<!ENTITY {name} "&#{code};">' for name, code in ENTITIES.items())
PREFIXES = " ".join(f'xmlns:{prefix}="urn:example:{prefix}"' for prefix in ("rdf", "dc", "terms"))

OPENSTREETMAP = Shape("\n<osm>\n", map_feature, "</osm>\n")
WIKIPEDIA = Shape("\n<mediawiki>\n", wiki_page, "</mediawiki>\n")
DBLP = Shape(f"\n<!DOCTYPE dblp [{DECLARATIONS}]>\n<dblp>\n", publication, "</dblp>\n")
STACK_EXCHANGE = Shape("\n<posts>\n", post, "</posts>\n")
PUBMED = Shape("\n<MedlineCitationSet>\n", citation, "</MedlineCitationSet>\n")
DISCOGS = Shape("\n<releases>\n", release, "</releases>\n")

FILTERS: dict[Task, Shape] = {
    path("attributes", "/osm/node[tag/@v = 'cafe'][@lat > 50]/@id", "node"): OPENSTREETMAP,
    path("escaped-text", "/mediawiki/page[ns = '14'][contains(revision/text, 'teat')]/title/text()", "page"): WIKIPEDIA,
    replace(path("entities", "/dblp/article[year = '1999']/author/text()", "article"), needs_dtd=True): DBLP,
    path("non-latin", "/corpus/статья[@lang = 'ru'][contains(title, 'тес')]/автор/text()", "статья"): Shape(
        "\n<corpus>\n", foreign_article, "</corpus>\n"
    ),
    replace(
        path("namespaces", "/rdf:RDF/rdf:Description[terms:issued = '1999']/dc:title/text()", "rdf:Description"),
        prefixes=("rdf", "dc", "terms"),
    ): Shape(f"\n<rdf:RDF {PREFIXES}>\n", catalogue_entry, "</rdf:RDF>\n"),
    path("one-line", "/orders/order[customer/zone = '7']/placed/text()", "order"): Shape(
        "<orders>", order, "</orders>"
    ),
    path("deep", "//leaf[@rank = '7']/text()", "leaf"): Shape("\n<tree>\n", branch, "</tree>\n"),
}
