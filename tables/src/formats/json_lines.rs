//! Records as JSON Lines.

use std::io;

use super::{EncodedRecords, FormatEncoder, FormatOutput, RecordLayout, RecordWriter};
use crate::RecordSource;

#[derive(Debug)]
pub(super) struct JsonLines;

impl FormatEncoder for JsonLines {
    fn encode(&self, layout: &RecordLayout, records: RecordSource<'_>) -> EncodedRecords {
        let mut json = layout.json();
        records.visit(&layout.schema, &mut json);
        EncodedRecords { text: json.out, ..EncodedRecords::default() }
    }

    fn writer<'w>(&self, out: FormatOutput<'w>) -> io::Result<RecordWriter<'w>> {
        Ok(RecordWriter::new(out))
    }
}
