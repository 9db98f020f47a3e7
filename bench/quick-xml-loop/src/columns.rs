//! Writes the first value of some fields of each record to Parquet, with Snappy.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::input::{Reader, Result};
use crate::records;

/// A row group ends when its values have about this many bytes.
const ROW_GROUP: usize = 16 << 20;

/// The values that are not written yet. Only the list of the column's type is used.
#[derive(Default)]
struct Column<'a> {
    kind: &'a str,
    is_present: Vec<i16>,
    integers: Vec<i64>,
    doubles: Vec<f64>,
    strings: Vec<ByteArray>,
}

/// Each of `fields` is `NAME:TYPE:PATH`.
pub fn write(events: Reader, records: &str, fields: &[&str], table: File) -> Result<()> {
    let (mut schema, mut columns, mut paths) = (String::new(), Vec::new(), Vec::new());
    for field in fields {
        let [name, kind, path] = field.splitn(3, ':').collect::<Vec<_>>()[..] else {
            return Err("a column is NAME:TYPE:PATH".into());
        };
        schema += &match kind {
            "integer" => format!("optional int64 {name};"),
            "double" => format!("optional double {name};"),
            _ => format!("optional binary {name} (UTF8);"),
        };
        columns.push(Column { kind, ..Column::default() });
        paths.push(path);
    }
    let schema = parse_message_type(&format!("message record {{ {schema} }}"))?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(table, Arc::new(schema), Arc::new(properties))?;
    let mut bytes = 0;
    records::for_each(events, records, &paths, |record| {
        for (column, values) in columns.iter_mut().zip(record) {
            let value = values.iter().next();
            column.is_present.push(value.is_some().into());
            bytes += value.map_or(1, str::len);
            match (column.kind, value) {
                (_, None) => {}
                ("integer", Some(value)) => column.integers.push(value.parse()?),
                ("double", Some(value)) => column.doubles.push(value.parse()?),
                (_, Some(value)) => column.strings.push(value.into()),
            }
        }
        if bytes >= ROW_GROUP {
            bytes = 0;
            write_row_group(&mut writer, &mut columns)?;
        }
        Ok(())
    })?;
    write_row_group(&mut writer, &mut columns)?;
    writer.close()?;
    Ok(())
}

fn write_row_group(
    writer: &mut SerializedFileWriter<File>,
    columns: &mut [Column<'_>],
) -> Result<()> {
    let mut group = writer.next_row_group()?;
    for column in columns {
        let Column { kind, is_present, integers, doubles, strings } = std::mem::take(column);
        let (mut chunk, levels) =
            (group.next_column()?.ok_or("a column is missing")?, Some(&*is_present));
        match kind {
            "integer" => chunk.typed::<Int64Type>().write_batch(&integers, levels, None)?,
            "double" => chunk.typed::<DoubleType>().write_batch(&doubles, levels, None)?,
            _ => chunk.typed::<ByteArrayType>().write_batch(&strings, levels, None)?,
        };
        chunk.close()?;
        column.kind = kind;
    }
    group.close()?;
    Ok(())
}
