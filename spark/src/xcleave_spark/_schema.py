"""Applies a user's schema to rows in which every value is still its source text.

This module travels to the executors with each task.
"""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow
import pyarrow.compute
from pyarrow import Array, DataType, Field, Schema, types
from pyspark.sql.types import StructType

#: What the binary adds to a name that differs from an earlier one only in letter case.
_NUMBER = re.compile(r"#\d+$")
#: A time, and the zone after it.
_ZONED = r"(:[\d.]+)[-+Z].*"
#: Holds a number on its way to a narrower type.
_WIDE = pyarrow.decimal256(76, 38)


def arrow_schema(schema: StructType) -> Schema:
    """What Spark expects the batches to have. Early releases of Spark 4 take no zone, and later ones need it."""
    from pyspark.sql.pandas.types import to_arrow_schema

    if "timezone" in inspect.signature(to_arrow_schema).parameters:
        return to_arrow_schema(schema, timezone="UTC").remove_metadata()
    return to_arrow_schema(schema).remove_metadata()


@dataclass(frozen=True)
class Rules:
    """The settings of a session that say how a schema meets data."""

    is_case_sensitive: bool
    #: The zone of a time that names none. Without it, that is the system's.
    time_zone: str | None

    @classmethod
    def of_task(cls) -> "Rules":
        """Spark gives a task the settings that differ from its defaults."""
        from pyspark import TaskContext

        context = TaskContext.get()
        case, zone = (
            context.getLocalProperty(f"spark.sql.{name}") if context else None
            for name in ("caseSensitive", "session.timeZone")
        )
        return cls((case or "").strip().lower() == "true", zone)

    def fields(
        self, columns: Mapping[str, Array], wanted: Sequence[Field], length: int, prefix: str = ""
    ) -> list[Array]:
        """An array for each wanted field, from the columns that have its name."""
        names = {name: _source_name(name, columns) for name in columns}
        asked = {field.name for field in wanted}
        # A schema may also name such a column as the inferred one does.
        names.update((name, name) for name in asked.intersection(columns))
        arrays = []
        for field in wanted:
            found = [column for column, name in names.items() if name == field.name]
            if not self.is_case_sensitive:
                lower = field.name.lower()
                found += [column for column, name in names.items() if name not in asked and name.lower() == lower]
            converted = [self._convert(columns[column], field.type, prefix + field.name) for column in found]
            arrays.append(_first_given(converted) if converted else pyarrow.nulls(length, field.type))
        return arrays

    def _convert(self, array: Array, wanted: DataType, name: str) -> Array:
        """One child stands for a list of one, and the text of an element for the element."""
        if types.is_list(wanted):
            lists = array if types.is_list(array.type) else _as_lists(array)
            items = self._convert(lists.values, wanted.value_type, name)
            # A slice of offsets cannot be given a mask.
            offsets = pyarrow.concat_arrays([lists.offsets])
            return pyarrow.ListArray.from_arrays(offsets, items, wanted, mask=lists.is_null())
        if types.is_list(array.type):
            if (pyarrow.compute.max(array.value_lengths()).as_py() or 0) > 1:
                raise ValueError(f"the field {name} repeats in a record, so the schema must make it an array")
            starts = pyarrow.compute.if_else(pyarrow.compute.equal(array.value_lengths(), 1), array.offsets[:-1], None)
            return self._convert(array.values.take(starts), wanted, name)
        members = dict(zip(array.type.names, array.flatten(), strict=True)) if types.is_struct(array.type) else None
        if types.is_struct(wanted):
            arrays = self.fields(members or {"#text": array}, list(wanted), len(array), f"{name}.")
            return pyarrow.StructArray.from_arrays(arrays, fields=list(wanted), mask=array.is_null())
        if members is not None:
            if "#text" not in members and any(not member.startswith("@") for member in members):
                raise ValueError(f"the field {name} has fields of its own, so the schema must make it a struct")
            array = members.get("#text", pyarrow.nulls(len(array), pyarrow.string()))
        try:
            return self._parse(array, wanted)
        except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError) as error:
            raise ValueError(f"the field {name} cannot be read as {wanted}: {error}") from None

    def _parse(self, text: Array, wanted: DataType) -> Array:
        """As in Spark's casts, a decimal is rounded to its scale, and a time drops what it has no room for."""
        if types.is_string(wanted) or types.is_binary(wanted):
            return text.cast(wanted)
        text = pyarrow.compute.utf8_trim(text, " \t\r\n")
        text = pyarrow.compute.if_else(pyarrow.compute.equal(text, ""), None, text)
        if types.is_integer(wanted):
            return text.cast(pyarrow.decimal128(38, 0)).cast(wanted)
        if types.is_decimal(wanted):
            return pyarrow.compute.round(text.cast(_WIDE), wanted.scale, "half_towards_infinity").cast(wanted)
        if types.is_date(wanted):
            return _without(text, r"^(.{10})[T Z+-].*").cast(wanted)
        if types.is_timestamp(wanted):
            text = _without(text, r"(\.\d{6})\d+")
            local = _without(text, _ZONED)
            has_zone = pyarrow.compute.not_equal(text, local)
            if not wanted.tz:
                return local.cast(wanted)
            zoned = pyarrow.compute.if_else(has_zone, text, None).cast(wanted)
            local = pyarrow.compute.if_else(has_zone, None, local).cast(pyarrow.timestamp(wanted.unit))
            return pyarrow.compute.coalesce(zoned, self._place(local, wanted))
        return text.cast(wanted)

    def _place(self, local: Array, wanted: DataType) -> Array:
        """The instants of times that name no zone."""
        if self.time_zone is None:
            return pyarrow.array([time and time.astimezone() for time in local.to_pylist()], wanted)
        placed = pyarrow.compute.assume_timezone(local, self.time_zone, ambiguous="earliest", nonexistent="latest")
        return placed.cast(wanted)


def _source_name(column: str, siblings: Mapping[str, Array]) -> str:
    name = _NUMBER.sub("", column)
    is_renamed = name != column and any(sibling.casefold() == name.casefold() for sibling in siblings)
    return name if is_renamed else column


def _without(text: Array, pattern: str) -> Array:
    """Keeps only the first group of what matches."""
    return pyarrow.compute.replace_substring_regex(text, pattern, r"\1")


def _as_lists(array: Array) -> Array:
    offsets = pyarrow.array(range(len(array) + 1), pyarrow.int32())
    return pyarrow.ListArray.from_arrays(offsets, array, mask=array.is_null())


def _first_given(arrays: Sequence[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else pyarrow.compute.coalesce(*arrays)
