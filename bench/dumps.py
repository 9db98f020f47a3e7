"""Six kinds of public dump, each with the same six jobs. They run on the real dump, or on a document of its shape."""

from dataclasses import dataclass

import shapes
from jobs import Field, Job, Test
from shapes import Shape
from tasks import Task


@dataclass(frozen=True)
class Dump:
    """A kind of dump, and the fields that its jobs use."""

    name: str
    shape: Shape
    records: str
    filter: tuple[str, Test, str, str]
    """The field to test, the test, its operand and the field to print."""
    grouped: str
    deleted: str
    columns: tuple[Field, ...]
    exported: str
    """A field of strings, by which exports are compared."""
    needs_dtd: bool = False

    def tasks(self) -> list[Task]:
        """One of each kind."""
        tested, test, operand, printed = self.filter
        jobs = (
            Job("filter", self.records, (Field(tested), Field(printed)), test, operand),
            Job("group", self.records, (Field(self.grouped),)),
            Job("update", self.records, (Field(self.deleted),)),
            Job("columns", self.records, self.columns),
            Job("export-jsonl", self.records, (Field(self.exported),)),
            Job("export-parquet", self.records, (Field(self.exported),)),
        )
        return [
            Task(
                f"{self.name} {job.kind}",
                job.xquery(),
                is_update=job.kind == "update",
                needs_dtd=self.needs_dtd,
                job=job,
            )
            for job in jobs
        ]


DUMPS = (
    Dump(
        "osm",
        shapes.OPENSTREETMAP,
        "/osm/node",
        filter=("tag*/@k", "equals", "amenity", "@id"),
        grouped="@user",
        deleted="@user",
        columns=(Field("@id", "integer"), Field("@lat", "double"), Field("@lon", "double")),
        exported="@user",
    ),
    Dump(
        "posts",
        shapes.STACK_EXCHANGE,
        "/posts/row",
        filter=("@ViewCount", "exceeds", "5000", "@Id"),
        grouped="@OwnerUserId",
        deleted="@Body",
        columns=(Field("@Id", "integer"), Field("@Score", "integer"), Field("@Body")),
        exported="@Body",
    ),
    Dump(
        "wiki",
        shapes.WIKIPEDIA,
        "/mediawiki/page",
        filter=("revision/text/#text", "contains", "tease", "title"),
        grouped="revision/contributor/username",
        deleted="revision/contributor",
        columns=(Field("id", "integer"), Field("title"), Field("revision/text/#text")),
        exported="title",
    ),
    Dump(
        "pubmed",
        shapes.PUBMED,
        "/MedlineCitationSet/MedlineCitation",
        filter=("MedlineJournalInfo/Country", "equals", "England", "PMID/#text"),
        grouped="Article/AuthorList/Author*/LastName",
        deleted="Article/Abstract",
        columns=(Field("PMID/#text", "integer"), Field("Article/ArticleTitle"), Field("Article/Journal/Title")),
        exported="@Status",
    ),
    Dump(
        "discogs",
        shapes.DISCOGS,
        "/releases/release",
        filter=("genres/genre*", "equals", "Jazz", "@id"),
        grouped="styles/style*",
        deleted="videos",
        columns=(Field("@id", "integer"), Field("title"), Field("country")),
        exported="title",
    ),
    Dump(
        "dblp",
        shapes.DBLP,
        "/dblp/article",
        filter=("year", "exceeds", "1995", "@key"),
        grouped="author*",
        deleted="url",
        columns=(Field("@key"), Field("year", "integer"), Field("journal")),
        exported="@key",
        needs_dtd=True,
    ),
)
