//! Records as JSON Lines.

use std::io;

use super::{EncodedRecords, FormatEncoder, FormatOutput, RecordWriter};
use crate::json::JsonWriter;
use crate::{RecordSchema, RecordSource};

#[derive(Debug)]
pub(super) struct JsonLines;

impl FormatEncoder for JsonLines {
    fn encode(
        &self,
        schema: &RecordSchema,
        records: RecordSource<'_>,
        mut json: JsonWriter<'_>,
    ) -> EncodedRecords {
        records.visit(schema, &mut json);
        EncodedRecords { text: json.out, ..EncodedRecords::default() }
    }

    fn writer<'w>(&self, out: FormatOutput<'w>) -> io::Result<RecordWriter<'w>> {
        Ok(RecordWriter::new(out))
    }
}
