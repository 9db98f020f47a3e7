//! Gathers columns into row groups, and writes them.

use std::io::{self, Write};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::writer::{ColumnWriter, ColumnWriterImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use super::ParquetSchema;
use super::shred::ShreddedColumn;
use crate::formats::{BatchWriter, EncodedRecords};

/// A row group ends with the record that brings it to this weight.
const ROW_GROUP: usize = 48 << 20;

pub struct FileWriter<'w> {
    file: SerializedFileWriter<&'w mut (dyn Write + Send)>,
    /// The records that are not written yet.
    columns: Vec<ShreddedColumn>,
    rows: usize,
    weight: usize,
}

impl<'w> FileWriter<'w> {
    pub fn new(schema: &ParquetSchema, out: &'w mut (dyn Write + Send)) -> io::Result<Self> {
        let properties =
            Arc::new(WriterProperties::builder().set_compression(Compression::SNAPPY).build());
        let message = schema.message().map_err(into_io)?;
        let file = SerializedFileWriter::new(out, message, properties).map_err(into_io)?;
        let columns = schema.columns.iter().map(|_| ShreddedColumn::default()).collect();
        Ok(Self { file, columns, rows: 0, weight: 0 })
    }

    fn write_group(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.rows);
        self.weight = 0;
        let mut group = self.file.next_row_group()?;
        let mut columns = self.columns.iter_mut();
        while let Some(mut writer) = group.next_column()? {
            let mut nulls = ShreddedColumn::default();
            let column = columns.next().unwrap_or_else(|| {
                (nulls.repetitions, nulls.definitions) = (vec![0; rows], vec![0; rows]);
                &mut nulls
            });
            column.write(rows, writer.untyped())?;
            writer.close()?;
        }
        group.close().map(drop)
    }
}

impl BatchWriter for FileWriter<'_> {
    fn write_batch(&mut self, EncodedRecords { rows, .. }: EncodedRecords) -> io::Result<()> {
        for (column, mut more) in self.columns.iter_mut().zip(rows.columns) {
            column.repetitions.append(&mut more.repetitions);
            column.definitions.append(&mut more.definitions);
            column.values.append(&mut more.values);
            column.text.append(&mut more.text);
        }
        for weight in rows.weights {
            (self.rows, self.weight) = (self.rows + 1, self.weight + weight);
            if self.weight >= ROW_GROUP {
                self.write_group().map_err(into_io)?;
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if self.rows > 0 {
            self.write_group().map_err(into_io)?;
        }
        self.file.close().map(drop).map_err(into_io)
    }
}

impl ShreddedColumn {
    /// Writes and forgets the first `rows` records.
    fn write(&mut self, rows: usize, writer: &mut ColumnWriter<'_>) -> Result<()> {
        match writer {
            ColumnWriter::BoolColumnWriter(writer) => {
                self.write_as(rows, writer, |value| value != 0)
            }
            ColumnWriter::Int32ColumnWriter(writer) => {
                self.write_as(rows, writer, |value| value as i32)
            }
            ColumnWriter::Int64ColumnWriter(writer) => self.write_as(rows, writer, |value| value),
            ColumnWriter::DoubleColumnWriter(writer) => {
                self.write_as(rows, writer, |bits| f64::from_bits(bits.cast_unsigned()))
            }
            ColumnWriter::ByteArrayColumnWriter(writer) => self.write_bytes(rows, writer),
            ColumnWriter::FixedLenByteArrayColumnWriter(writer) => self.write_bytes(rows, writer),
            _ => Err(ParquetError::General("a column has a type that no record has".into())),
        }
    }

    fn write_bytes<T: DataType<T: From<ByteArray>>>(
        &mut self,
        rows: usize,
        writer: &mut ColumnWriterImpl<'_, T>,
    ) -> Result<()> {
        let mut text = Bytes::from(std::mem::take(&mut self.text));
        self.write_as(rows, writer, |length| {
            ByteArray::from(text.split_to(length as usize)).into()
        })?;
        self.text = text.to_vec();
        Ok(())
    }

    fn write_as<T: DataType>(
        &mut self,
        rows: usize,
        writer: &mut ColumnWriterImpl<'_, T>,
        convert: impl FnMut(i64) -> T::T,
    ) -> Result<()> {
        let mut starts = self.repetitions.iter().enumerate().filter(|&(_, &level)| level == 0);
        let entries = starts.nth(rows).map_or(self.repetitions.len(), |(at, _)| at);
        let defined = writer.get_descriptor().max_def_level();
        let count = self.definitions[..entries].iter().filter(|&&level| level == defined).count();
        let values: Vec<_> = self.values.drain(..count).map(convert).collect();
        let (definitions, repetitions) =
            (&self.definitions[..entries], &self.repetitions[..entries]);
        writer.write_batch(&values, Some(definitions), Some(repetitions))?;
        self.definitions.drain(..entries);
        self.repetitions.drain(..entries);
        Ok(())
    }
}

fn into_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => {
            cause.downcast().map_or_else(io::Error::other, |cause| *cause)
        }
        other => io::Error::other(other),
    }
}
