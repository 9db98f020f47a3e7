"""A job on the records of a dump, as plain data from which each engine makes its own program."""

import json
from dataclasses import asdict, dataclass
from typing import Literal

Kind = Literal["filter", "group", "update", "columns", "export-jsonl", "export-parquet"]
Test = Literal["equals", "contains", "exceeds"]


@dataclass(frozen=True)
class Field:
    """Some values of a record."""

    path: str
    """As `xcleave export` nests it. One step may end in `*` if it repeats: `tag*/@k`. `PMID/#text` has attributes."""
    type: Literal["string", "integer", "double"] = "string"

    @property
    def steps(self) -> list[str]:
        """Those of the path, with their marks."""
        return self.path.split("/")

    @property
    def xpath(self) -> str:
        """The path without its marks."""
        return self.path.replace("*", "").removesuffix("/#text")

    @property
    def name(self) -> str:
        """That of its column in a table."""
        return self.xpath.replace("@", "").replace("/", "_")

    @property
    def repeats(self) -> bool:
        """Whether a record may have several values."""
        return "*" in self.path


@dataclass(frozen=True)
class Job:
    """What to do with some fields.

    filter   prints the second field of each record in which a value of the first passes the test
    group    prints each value of the field and its count, in the order of the values
    update   prints the document without the field
    columns  writes the fields to Parquet
    export   prints whole records as JSON Lines, or writes them to Parquet. Only the field is compared
    """

    kind: Kind
    records: str
    """Their path from the root."""
    fields: tuple[Field, ...]
    test: Test = "equals"
    operand: str = ""

    @property
    def record_name(self) -> str:
        """The name of the records."""
        return self.records.rpartition("/")[2]

    @property
    def writes_parquet(self) -> bool:
        """If not, the result goes to standard output."""
        return self.kind in ("columns", "export-parquet")

    def xquery(self) -> str:
        """The query or update. An export has none."""
        first = self.fields[0].xpath
        match self.kind:
            case "filter":
                value = self.operand
                contains = (
                    f"{first}[contains(., '{value}')]" if self.fields[0].repeats else f"contains({first}, '{value}')"
                )
                tests = {"equals": f"{first} = '{value}'", "contains": contains, "exceeds": f"{first} > {value}"}
                return f"{self.records}[{tests[self.test]}]/{self.fields[1].xpath}/string()"
            case "group":
                groups = f"for $v in {self.records}/{first} group by $k := string($v)"
                return f"{groups} order by $k return $k || ' ' || count($v)"
            case "update":
                return f"delete node {self.records}/{first}"
            case "columns":
                values = {
                    it.name: it.xpath if it.type == "string" else f"xs:{it.type}({it.xpath})" for it in self.fields
                }
                entries = ", ".join(f"'{name}': {value}" for name, value in values.items())
                return f"{self.records} ! map {{ {entries} }}"
            case _:
                return ""

    def to_json(self) -> str:
        """For the command line of a peer."""
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "Job":
        """The reverse."""
        job = json.loads(text)
        return Job(**job | {"fields": tuple(Field(**field) for field in job["fields"])})


def sql_schema(fields: list[list[str]], name: str, struct: str, array: str) -> list[tuple[str, str]]:
    """The quoted name and the type of each column that has these fields, given as steps. Values are strings.

    The other arguments are a dialect's formats for a quoted name, a struct and an array.
    """
    columns = []
    for step in dict.fromkeys(steps[0] for steps in fields):
        inner = sql_schema([steps[1:] for steps in fields if steps[0] == step and steps[1:]], name, struct, array)
        one = struct.format(", ".join(" ".join(member) for member in inner)) if inner else "STRING"
        columns.append((name.format(step.removesuffix("*")), array.format(one) if step.endswith("*") else one))
    return columns
