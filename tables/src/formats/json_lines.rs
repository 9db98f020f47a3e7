//! Records as JSON Lines.

use std::io;

use super::{Batch, FormatEncoder, Out, RecordWriter};
use crate::json::Json;
use crate::{Shape, Source};

#[derive(Debug)]
pub(super) struct JsonLines;

impl FormatEncoder for JsonLines {
    fn encode(&self, shape: &Shape, records: Source<'_>, mut json: Json<'_>) -> Batch {
        records.visit(shape, &mut json);
        Batch { text: json.out, ..Batch::default() }
    }

    fn writer<'w>(&self, out: Out<'w>) -> io::Result<RecordWriter<'w>> {
        Ok(RecordWriter::new(out))
    }
}
