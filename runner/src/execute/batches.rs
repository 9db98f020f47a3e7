//! Evaluates a stage's tuples into batches: those of one part on a worker, or all of them on the
//! remainder's thread.

use xcleave_combiner::{
    GroupBatch, GroupSpec, IndexBatch, NodeExtent, Payload as Bytes, SortBatch, SortSpec, Storage,
    TableBatch,
};
use xcleave_static_analyzer::{Aggregate, Column, Payload, StageId, StageSink};
use xcleave_xml::lock;
use xcleave_xquery::ir::{Expr, GroupKey, OrderKey};
use xcleave_xquery::output::{InsertionPoint, Output, OutputSegment};
use xcleave_xquery::{Atomic, Context, Cursor, Item, Result, Sequence};

use super::host::key_values;
use super::tuples::StageTuples;
use super::{Execution, ItemDelivery, MergeSpec, RowTag};

/// Some of a stage's rows.
pub enum Batch {
    Items(Vec<Item>),
    Written(OutputSegment),
    /// Stands for written results that are stored elsewhere. Only the backend can read it.
    External(Vec<u8>),
    Encoded(TableBatch),
    Sort(SortBatch),
    Group(GroupBatch),
    Index(IndexBatch),
}

impl Batch {
    /// The rows that these items encode to.
    pub(super) fn encode(storage: &Storage, items: impl IntoIterator<Item = Item>) -> TableBatch {
        let mut rows = TableBatch::new(storage);
        items.into_iter().for_each(|item| rows.push(&item.into(), NodeExtent::Subtree));
        rows
    }

    /// Whether it is sure to add nothing to its stage.
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Items(items) => items.is_empty(),
            Self::Encoded(rows) => rows.is_empty(),
            Self::Index(rows) => rows.is_empty(),
            Self::Written(_) | Self::External(_) | Self::Sort(_) | Self::Group(_) => false,
        }
    }
}

/// The rows after which a stage that is no scan hands over a batch.
const ROWS: usize = 1024;

/// Evaluates a stage, and gives its batches to `hand_over` in order. The rows before an error come too.
pub(super) fn evaluate_stage<'a>(
    execution: &'a Execution,
    id: StageId,
    cx: &mut Context<'a>,
    hand_over: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let stage = &execution.plan[id];
    let rows = if stage.scan.is_some() { usize::MAX } else { ROWS };
    let tuples = StageTuples::new(&stage.clauses);
    let outcome = BatchFiller { execution, id, tuples, rows, hand_over, cx }.fill(&stage.sink);
    outcome.map_err(|error| execution.attach_node_of_stage(id, cx, error))
}

/// The batch of a scan whose columns have made `tuples`, and have left `sink` to evaluate. `None` at any error, even one
/// that could wait in a row, as `sink` cannot tell which node has caused it.
pub(super) fn fill_from_rows<'a>(
    execution: &'a Execution,
    id: StageId,
    tuples: StageTuples<'a>,
    sink: &'a StageSink,
    cx: &mut Context<'a>,
) -> Option<Batch> {
    let mut only = None;
    let hand_over = &mut |batch| {
        only = Some(batch);
        Ok(())
    };
    BatchFiller { execution, id, tuples, rows: usize::MAX, hand_over, cx }.fill(sink).ok()?;
    only
}

/// A row's result keeps its error until the row's turn comes, as it would without a stage.
fn write_result(
    result: &Result<Option<Sequence>>,
    output: Option<&mut Output<'_>>,
    encoder: &mut xcleave_combiner::Encoder,
    bytes: &mut Bytes<'_>,
) {
    match (result, output) {
        (Ok(Some(items)), _) => {
            bytes.bytes().push(RowTag::Items as u8);
            bytes.sequence(items, NodeExtent::Subtree);
        }
        (Ok(None), output) => {
            bytes.bytes().push(RowTag::Written as u8);
            output.into_iter().for_each(|output| output.take_segment_into(bytes.bytes()));
        }
        (Err(error), _) => {
            bytes.bytes().push(RowTag::Error as u8);
            encoder.error(error, bytes.bytes());
        }
    }
}

fn atomize_keys<'a>(
    keys: impl Iterator<Item = &'a Expr>,
    cx: &mut Context<'a>,
    values: &mut Vec<Option<Atomic>>,
) -> Result<()> {
    values.clear();
    for key in keys {
        values.push(cx.eval_atomic(key)?);
    }
    Ok(())
}

struct BatchFiller<'a, 'f> {
    execution: &'a Execution,
    id: StageId,
    tuples: StageTuples<'a>,
    /// The most rows in one batch.
    rows: usize,
    hand_over: &'f mut dyn FnMut(Batch) -> Result<()>,
    cx: &'f mut Context<'a>,
}

impl<'a> BatchFiller<'a, '_> {
    fn fill(&mut self, sink: &'a StageSink) -> Result<()> {
        let state = &self.execution.stages[self.id.0];
        let delivery = lock(&state.delivery).clone();
        match (sink, &state.spec, delivery) {
            (_, _, ItemDelivery::Unwanted) => Ok(()),
            (StageSink::Stream { items, .. }, _, ItemDelivery::Written(point)) => {
                let mut output = point.output();
                // What an error leaves half written is of no use.
                while self.tuples.advance(self.cx)? {
                    self.cx.write(items, &mut output)?;
                }
                (self.hand_over)(Batch::Written(output.take_segment()))
            }
            (StageSink::Stream { items, limit }, _, ItemDelivery::Items) => {
                self.items(items, *limit, Vec::new, Vec::push, Batch::Items)
            }
            (StageSink::Stream { items, limit }, ..) => self.encoded(items, *limit),
            (StageSink::Shared(items), ..) => self.encoded(items, None),
            (StageSink::Sort { keys, payload, .. }, MergeSpec::Sort(spec), delivery) => {
                self.sorted(spec, keys, payload, delivery.insertion_point())
            }
            (StageSink::Group { keys, columns }, MergeSpec::Group(spec), _) => {
                self.groups(spec, keys, columns)
            }
            (StageSink::Index { item, conditions }, MergeSpec::Index(spec), _) => {
                let push = |batch: &mut IndexBatch, cx: &mut Context<'a>| {
                    let keys = conditions.iter().map(|condition| key_values(&condition.key, cx));
                    let keys = keys.collect::<Result<Vec<_>>>()?;
                    batch.push(keys, |bytes| bytes.sequence(cx.slot(*item), NodeExtent::Subtree));
                    Ok(())
                };
                self.tuples(|| spec.batch(), push, Batch::Index)
            }
            _ => Ok(()),
        }
    }

    /// Hands over batches for as long as `push` adds a row.
    fn batches<B>(
        &mut self,
        new: impl Fn() -> B,
        mut push: impl FnMut(&mut B, &mut Self) -> Result<bool>,
        seal: impl Fn(B) -> Batch,
    ) -> Result<()> {
        loop {
            let (mut batch, mut more) = (new(), Ok(true));
            for _ in 0..self.rows {
                more = push(&mut batch, self);
                if !matches!(more, Ok(true)) {
                    break;
                }
            }
            (self.hand_over)(seal(batch))?;
            if !more? {
                return Ok(());
            }
        }
    }

    fn tuples<B>(
        &mut self,
        new: impl Fn() -> B,
        mut push: impl FnMut(&mut B, &mut Context<'a>) -> Result<()>,
        seal: impl Fn(B) -> Batch,
    ) -> Result<()> {
        let push_next = |batch: &mut B, filler: &mut Self| match filler.tuples.advance(filler.cx)? {
            true => push(batch, filler.cx).map(|()| true),
            false => Ok(false),
        };
        self.batches(new, push_next, seal)
    }

    fn items<B>(
        &mut self,
        items: &'a Expr,
        limit: Option<usize>,
        new: impl Fn() -> B,
        add: impl Fn(&mut B, Item),
        seal: impl Fn(B) -> Batch,
    ) -> Result<()> {
        let (mut cursor, mut left) = (Cursor::empty(), 0..limit.unwrap_or(usize::MAX));
        let push = |batch: &mut B, filler: &mut Self| {
            if left.next().is_none() {
                return Ok(false);
            }
            loop {
                match cursor.next(filler.cx)? {
                    Some(item) => return Ok((add(batch, item), true).1),
                    None if filler.tuples.advance(filler.cx)? => cursor = filler.cx.open(items)?,
                    None => return Ok(false),
                }
            }
        };
        self.batches(new, push, seal)
    }

    fn encoded(&mut self, items: &'a Expr, limit: Option<usize>) -> Result<()> {
        let storage = &self.execution.storage;
        let add =
            |batch: &mut TableBatch, item: Item| batch.push(&item.into(), NodeExtent::Subtree);
        self.items(items, limit, || TableBatch::new(storage), add, Batch::Encoded)
    }

    /// With a `point`, the result of each row is written for that place in the output.
    fn sorted(
        &mut self,
        spec: &SortSpec,
        keys: &'a [OrderKey],
        payload: &'a Payload,
        point: Option<&InsertionPoint>,
    ) -> Result<()> {
        let (execution, id, mut output) = (self.execution, self.id, point.map(|it| it.output()));
        let (mut values, mut encoder) = (Vec::new(), execution.storage.encoder());
        let keeps_errors = !self.tuples.come_from_columns();
        let push = |batch: &mut SortBatch, cx: &mut Context<'a>| {
            atomize_keys(keys.iter().map(|key| &key.value), cx, &mut values)?;
            let items = match payload {
                Payload::Items(items) => items,
                Payload::Row(slots) => {
                    return batch.push(&values, |bytes| {
                        let members = slots.iter().map(|&slot| cx.slot(slot));
                        members.for_each(|member| bytes.sequence(member, NodeExtent::Subtree));
                        Ok(())
                    });
                }
            };
            let result = match &mut output {
                Some(output) => cx.write(items, output).map(|()| None),
                None => cx.eval(items).map(Some),
            };
            if result.is_err() {
                output = point.map(|it| it.output());
            }
            match result.map_err(|error| execution.attach_node_of_row(id, items, cx, error)) {
                // Leaving these out makes the first k rows hold the first k items.
                Ok(Some(items)) if items.is_empty() => Ok(()),
                Err(error) if error.code().is_none() || !keeps_errors => Err(error),
                result => batch.push(&values, |bytes| {
                    write_result(&result, output.as_mut(), &mut encoder, bytes);
                    Ok(())
                }),
            }
        };
        self.tuples(|| spec.batch(), push, |mut batch| (batch.seal(), Batch::Sort(batch)).1)
    }

    fn groups(
        &mut self,
        spec: &GroupSpec,
        keys: &'a [GroupKey],
        columns: &'a [Column],
    ) -> Result<()> {
        let (execution, id) = (self.execution, self.id);
        let (mut values, mut held) = (Vec::new(), Vec::new());
        let keeps_errors = !self.tuples.come_from_columns();
        let is_ordered = columns.iter().any(|column| column.in_document_order);
        let push = |batch: &mut GroupBatch, filler: &mut Self| {
            let cx = &mut *filler.cx;
            if !filler.tuples.advance(cx)? {
                push_in_document_order(execution, batch, columns, std::mem::take(&mut held));
                return Ok(false);
            }
            atomize_keys(keys.iter().map(|key| &key.value), cx, &mut values)?;
            let mut row = Vec::with_capacity(columns.len());
            for column in columns {
                row.push(match column.aggregate {
                    Aggregate::Count => {
                        cx.count(&column.value).map(|count| Sequence::range(1, count as i64))
                    }
                    _ => cx.eval(&column.value),
                });
                // Without keys there is one result, so its first error is the last word.
                if let Some(Err(error)) = row.last()
                    && (keys.is_empty() || error.code().is_none() || !keeps_errors)
                {
                    return Err(error.clone());
                }
            }
            if is_ordered {
                held.push((values.clone(), row));
                return Ok(true);
            }
            let mut outcome = Ok(true);
            batch.push_explaining(&values, row, |column, error| {
                if !keeps_errors {
                    outcome = Err(error.clone());
                }
                execution.attach_node_of_row(id, &columns[column].value, cx, error)
            });
            outcome
        };
        self.batches(|| spec.batch(), push, Batch::Group)
    }
}

type Row = (Vec<Option<Atomic>>, Vec<Result<Sequence>>);

/// Where records nest, the children of an outer one may come after those of an inner one. Their values
/// are then added one by one, after the rows.
fn push_in_document_order(
    execution: &Execution,
    batch: &mut GroupBatch,
    columns: &[Column],
    mut rows: Vec<Row>,
) {
    let mut late = Vec::new();
    for (index, _) in columns.iter().enumerate().filter(|(_, column)| column.in_document_order) {
        let nodes_of = |(number, (_, row)): (usize, &Row)| {
            let items = row[index].clone().unwrap_or_default().into_iter();
            items.filter_map(move |item| Some((item.as_node()?.clone(), number)))
        };
        if !rows.iter().enumerate().flat_map(nodes_of).is_sorted() {
            let mut nodes: Vec<_> = rows.iter().enumerate().flat_map(nodes_of).collect();
            nodes.sort();
            late.extend(nodes.into_iter().map(|(node, row)| (rows[row].0.clone(), index, node)));
            let values = rows.iter_mut().filter_map(|(_, row)| row[index].as_mut().ok());
            values.for_each(|value| *value = Sequence::empty());
        }
    }
    let notice = |_, error| execution.pipes.notice(error);
    rows.into_iter().for_each(|(keys, row)| batch.push_explaining(&keys, row, notice));
    for (keys, index, node) in late {
        let value = |column| if column == index { node.clone().into() } else { Sequence::empty() };
        batch.push_explaining(&keys, (0..columns.len()).map(value).map(Ok), notice);
    }
}
