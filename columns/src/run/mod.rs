//! Runs the kernels of a scan on one part. Whatever gives `None` here hands the part to the general evaluator.

mod changes;
mod compare;
mod control;
mod functions;
mod general;
mod nodes;
mod rows;
mod strings;
mod texts;
mod write;

use smol_str::SmolStr;
use xcleave_combiner::splice::{Edits, TapeChange};
use xcleave_partitioner::Part;
use xcleave_static_analyzer::StageSink;
use xcleave_xml::view::{TapeNode, TapeView};
use xcleave_xquery::ir::Clause;
use xcleave_xquery::output::Output;
use xcleave_xquery::{Column, Context, Values};

use crate::kernel::{ColumnScan, Kernel, Op, ScanOutput};
use crate::vector::{Cells, Vector};
pub use general::BoundRows;
use rows::Level;
pub use texts::Texts;

/// A column may always have this many items, and else as many as its part has bytes. More come only from loops in loops,
/// which the general evaluator runs in less memory.
const LEAST_ITEMS: usize = 1 << 14;
const MOST_ITEMS: usize = 1 << 28;
/// The text that may be made for each of those.
const TEXT_PER_ITEM: usize = 32;

/// What a scan has made of one part.
pub enum ScanRows<'a> {
    /// Its items, which have gone to the output.
    Written,
    /// Its items.
    Items(Values<'a>),
    /// The keys of a grouping, and what each row adds to each of its columns.
    Groups { keys: Vec<Column<'a>>, values: Vec<Column<'a>> },
    /// The changes of an update.
    Edits(Edits),
    /// Rows from each of which the general evaluator goes on, with these clauses and this sink.
    Tuples(BoundRows<'a>, &'a [Clause], &'a StageSink),
}

struct Evaluator<'e, 'a> {
    cx: &'e mut Context<'a>,
    part: &'a Part,
    view: &'a TapeView<'a>,
    texts: &'a Texts,
    takes_excerpts: bool,
    /// How the rows at hand have come of the one row that a part starts with.
    levels: Vec<Level<'a>>,
    most_items: usize,
    /// The bytes of text that may still be made.
    text_left: usize,
    changes: Vec<(TapeNode, TapeChange<'a>)>,
}

impl ColumnScan {
    /// Evaluates the scan on a part with this view. Where kernels give its items, they go to `output`, if there is one.
    ///
    /// `None` if the general evaluator must take the part. Then `cx` and `output` are of no further use.
    pub fn run<'a>(
        &'a self,
        (part, view): (&'a Part, &'a TapeView<'a>),
        texts: &'a Texts,
        cx: &mut Context<'a>,
        output: Option<&mut Output<'_>>,
    ) -> Option<ScanRows<'a>> {
        let most_items = view.length().clamp(LEAST_ITEMS, MOST_ITEMS);
        let mut evaluator = Evaluator {
            cx,
            part,
            view,
            texts,
            takes_excerpts: self.takes_excerpts,
            levels: Vec::new(),
            most_items,
            text_left: most_items.saturating_mul(TEXT_PER_ITEM),
            changes: Vec::new(),
        };
        self.clauses.iter().try_for_each(|clause| evaluator.enter(clause))?;
        Some(match (&self.output, output) {
            (ScanOutput::Items(items), Some(output)) => {
                evaluator.write(items, output).map(|()| ScanRows::Written)?
            }
            (ScanOutput::Items(items), None) => {
                let items = evaluator.evaluate(items)?;
                ScanRows::Items(evaluator.with_trees(items)?.values)
            }
            (ScanOutput::Groups { keys, values }, _) => ScanRows::Groups {
                keys: evaluator.columns(keys)?,
                values: evaluator.columns(values)?,
            },
            (ScanOutput::Patches(changes), _) => {
                evaluator.evaluate(changes)?;
                ScanRows::Edits(Edits::on_tape(view, evaluator.changes)?)
            }
            (ScanOutput::Tuples(bindings, clauses, sink), _) => {
                ScanRows::Tuples(evaluator.bind(bindings)?, clauses, sink)
            }
        })
    }
}

impl<'a> Evaluator<'_, 'a> {
    /// The value of a kernel for each of the rows at hand.
    fn evaluate(&mut self, kernel: &'a Kernel) -> Option<Vector<'a>> {
        let rows = self.rows();
        if rows == 0 {
            return Some(Vector::empty(0));
        }
        let vector = match &*kernel.op {
            Op::Constant(expr) => {
                Vector::from(self.constant(expr)?).take(&vec![0; rows], self.most_items)?
            }
            Op::Document => {
                Vector { offsets: None, cells: Cells::Nodes(vec![TapeNode::DOCUMENT; rows]) }
            }
            Op::Focus => self.focus()?,
            Op::Position => self.positions(|position, _| position)?,
            Op::Size => self.positions(|_, size| size)?,
            Op::Variable(slot) => self.variable(*slot)?,

            Op::Step(origins, step) => self.step(origins, step)?,
            Op::Owned(nodes) => self.owned(nodes)?,
            Op::MayBeCut(nodes) => self.may_be_cut(nodes)?,
            Op::Sort(nodes) => nodes::sort(self.evaluate(nodes)?)?,
            Op::InOrder(nodes) => self
                .evaluate(nodes)
                .filter(|nodes| !matches!(&nodes.cells, Cells::Nodes(all) if !all.is_sorted()))?,
            Op::Set(op, left, right) => {
                nodes::combine(*op, self.evaluate(left)?, self.evaluate(right)?)?
            }
            Op::Filter(base, predicate) => self.filter(base, predicate)?,
            Op::Loop(clauses, result) => self.each(clauses, result)?,
            Op::Sequence(parts) => self.sequence(parts)?,
            Op::If(condition, then, otherwise) => self.branch(condition, then, otherwise)?,
            Op::Logic { decisive, operands } => {
                Values::Booleans(self.logic(*decisive, operands)?).into()
            }

            Op::Atomize(operand) => self.evaluate(operand).and_then(|it| self.atomize(it))?.into(),
            Op::Trees(nodes) => self.evaluate(nodes).and_then(|it| self.with_trees(it))?.into(),
            Op::Compare(comparison) => self.compare(comparison)?,
            Op::Arithmetic(op, left, right) => self.arithmetic(*op, left, right)?,
            Op::Cast { operand, target, allows_empty } => {
                self.cast(operand, *target, *allows_empty)?
            }
            Op::Call(id, args) => self.call(*id, args)?,
            Op::Map(entries) => {
                let entry =
                    |(key, value): &'a (SmolStr, _)| Some((key.clone(), self.column(value)?));
                Values::Maps(entries.iter().map(entry).collect::<Option<_>>()?).into()
            }
            Op::Array(members) => Values::Arrays(Box::new(self.column(members)?)).into(),

            Op::General(expr, demand, bindings) => self.general(expr, *demand, bindings)?,
            Op::Change(targets, action) => {
                self.change(targets, action).map(|()| Vector::empty(rows))?
            }
        };
        (vector.cells.len() <= self.most_items).then_some(vector)
    }

    /// The same for a kernel that gives no nodes on the tape.
    fn column(&mut self, kernel: &'a Kernel) -> Option<Column<'a>> {
        self.evaluate(kernel)?.into_column()
    }

    fn columns(&mut self, kernels: &'a [Kernel]) -> Option<Vec<Column<'a>>> {
        kernels.iter().map(|kernel| self.column(kernel)).collect()
    }
}
