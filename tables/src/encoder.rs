//! Turns the items of a query's result into raw batches, on the thread that computes them.

use xcleave_xml::{NodeKind, NodeRef};
use xcleave_xquery::output::{NewEncoder, RecordEncoder};
use xcleave_xquery::{Item, Result, Values};

use crate::elements::ElementEncoder;
use crate::raw::RawBatch;
use crate::values::{BareValues, ValueEncoder, to_json_lines};

/// What a [`Spool`](crate::Spool) asks a query to encode its items with: for a table, and for JSON Lines.
pub static ENCODERS: [NewEncoder; 2] = [for_table, for_json_lines];

/// A batch ends with the record that brings it to this weight.
const BATCH: usize = 512 << 10;

/// The encoder for a format with a schema.
fn for_table() -> Box<dyn RecordEncoder> {
    let values = ValueEncoder::new(BareValues::InField);
    Box::new(ResultEncoder { elements: ElementEncoder::new(None), values, columns: None })
}

/// The encoder that writes values as JSON Lines at once.
fn for_json_lines() -> Box<dyn RecordEncoder> {
    let (values, columns) = (ValueEncoder::new(BareValues::Kept), Some(Vec::new()));
    Box::new(ResultEncoder { elements: ElementEncoder::new(None), values, columns })
}

/// At most one of its two encoders has records.
struct ResultEncoder {
    elements: ElementEncoder,
    values: ValueEncoder,
    /// For JSON Lines, room for the batch that they are written from.
    columns: Option<Vec<u8>>,
}

impl ResultEncoder {
    fn element(&mut self, element: NodeRef<'_>, out: &mut Vec<u8>) {
        if self.values.weight() > 0 {
            self.flush(out);
        }
        self.elements.add_tree(element);
    }

    fn flush_if_full(&mut self, out: &mut Vec<u8>) {
        if self.elements.weight() + self.values.weight() >= BATCH {
            self.flush(out);
        }
    }
}

impl RecordEncoder for ResultEncoder {
    fn item(&mut self, item: &Item, out: &mut Vec<u8>) -> Result<()> {
        match item {
            Item::Node(node) if node.kind() == NodeKind::Element => self.element(node.get(), out),
            Item::Node(node) if node.kind() == NodeKind::Document => {
                let roots = node.get().children().filter(|child| child.kind() == NodeKind::Element);
                roots.for_each(|root| self.element(root, out));
            }
            _ => {
                self.elements.flush(out);
                self.values.add_item(item)?;
            }
        }
        self.flush_if_full(out);
        Ok(())
    }

    fn values(&mut self, values: &Values<'_>, out: &mut Vec<u8>) -> Result<()> {
        if let Values::Items(items) = values {
            return items.iter().try_for_each(|item| self.item(item, out));
        }
        self.elements.flush(out);
        self.values.add_values(values).map(|()| self.flush_if_full(out))
    }

    fn flush(&mut self, out: &mut Vec<u8>) {
        self.elements.flush(out);
        let Some(columns) = &mut self.columns else { return self.values.flush(out) };
        self.values.flush(columns);
        for batch in RawBatch::all(columns) {
            let written = batch.ok().and_then(|batch| to_json_lines(&batch, out));
            written.expect("a batch that has just been made can be read");
        }
        columns.clear();
    }
}
