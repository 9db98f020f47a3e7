//! Nodes on the tape: steps, sets, their values, and the same nodes in a tree.

use xcleave_xml::view::{TapeNode, TapeStep};
use xcleave_xquery::ir::SetOp;
use xcleave_xquery::{Column, Item, Sequence, Values};

use super::Evaluator;
use crate::kernel::Kernel;
use crate::vector::{Cells, Vector, compose, offsets_of, row_of, simplified};

/// Puts the nodes of each row in document order, and drops those that come twice.
pub(super) fn sort(vector: Vector<'_>) -> Option<Vector<'_>> {
    let (rows, Vector { offsets, cells }) = (vector.rows(), vector);
    let nodes = cells.into_nodes()?;
    if offsets.is_none() || nodes.is_sorted_by(|a, b| a < b) {
        return Some(Vector { offsets, cells: Cells::Nodes(nodes) });
    }
    let (mut sorted, mut own) = (Vec::with_capacity(nodes.len()), Vec::new());
    let offsets = offsets_of((0..rows).map(|row| {
        own.extend_from_slice(&nodes[row_of(&offsets, row)]);
        own.sort();
        own.dedup();
        let count = own.len();
        sorted.append(&mut own);
        count
    }));
    Some(Vector { offsets, cells: Cells::Nodes(sorted) })
}

/// `union`, `intersect` or `except` of rows that are in document order.
pub(super) fn combine<'a>(op: SetOp, left: Vector<'a>, right: Vector<'a>) -> Option<Vector<'a>> {
    let rows = left.rows();
    if op == SetOp::Union {
        return sort(Vector::concatenate(vec![left, right], rows)?);
    }
    let (Cells::Nodes(own), others) = (&left.cells, right.cells.into_nodes()?) else {
        return Some(left);
    };
    let is_kept = (0..rows).flat_map(|row| {
        let others = &others[row_of(&right.offsets, row)];
        let is_kept = move |node| others.binary_search(node).is_ok() == (op == SetOp::Intersect);
        own[left.row(row)].iter().map(is_kept)
    });
    let is_kept: Vec<bool> = is_kept.collect();
    Some(left.retain(&is_kept))
}

impl<'a> Evaluator<'_, 'a> {
    pub(super) fn step(&mut self, origins: &'a Kernel, step: &TapeStep) -> Option<Vector<'a>> {
        let Vector { offsets, cells } = self.evaluate(origins)?;
        let (nodes, of_origins) = self.view.step(step, &cells.into_nodes()?, self.most_items)?;
        let has_one_origin = offsets.is_none();
        let offsets = compose(offsets, simplified(of_origins));
        let found = Vector { offsets, cells: Cells::Nodes(nodes) };
        if has_one_origin { Some(found) } else { sort(found) }
    }

    pub(super) fn owned(&mut self, nodes: &'a Kernel) -> Option<Vector<'a>> {
        let vector = self.evaluate(nodes)?;
        match &vector.cells {
            Cells::Nodes(nodes) if !nodes.iter().all(|&node| self.view.owns(node)) => {
                let is_owned: Vec<bool> = nodes.iter().map(|&node| self.view.owns(node)).collect();
                Some(vector.retain(&is_owned))
            }
            _ => Some(vector),
        }
    }

    pub(super) fn may_be_cut(&mut self, nodes: &'a Kernel) -> Option<Vector<'a>> {
        let vector = self.evaluate(nodes)?;
        let Cells::Nodes(nodes) = &vector.cells else { return None };
        let has_cut = |row| nodes[vector.row(row)].iter().any(|&node| self.view.may_be_cut(node));
        Some(Values::Booleans((0..self.rows()).map(has_cut).collect()).into())
    }

    /// The string value of each node.
    pub(super) fn string_values(&mut self, nodes: &[TapeNode]) -> Option<Vec<&'a str>> {
        let (mut reader, mut texts) = (self.view.values(), self.text_builder(nodes.len()));
        for &node in nodes {
            match reader.literal(node) {
                Some(text) => texts.push(text),
                None => texts.write(|out| reader.append(node, out))?,
            }
        }
        Some(self.finish_texts(texts))
    }

    pub(super) fn atomize(&mut self, Vector { offsets, cells }: Vector<'a>) -> Option<Column<'a>> {
        let values = match cells {
            Cells::Nodes(nodes) => Values::Untyped(self.string_values(&nodes)?),
            Cells::Values(values @ (Values::Items(_) | Values::Maps(_) | Values::Arrays(_))) => {
                let (mut atomics, mut counts) = (Vec::new(), Vec::new());
                for item in values.into_items() {
                    let own = Sequence::from(item).atomize().ok()?;
                    counts.push(own.len());
                    atomics.extend(own.into_iter().map(Item::from));
                }
                let offsets = compose(offsets, offsets_of(counts.into_iter()));
                return Some(Column { offsets, values: self.narrow(atomics)? });
            }
            Cells::Values(values) => values,
        };
        Some(Column { offsets, values })
    }

    /// The same items, with nodes of a tree for those on the tape.
    pub(super) fn with_trees(&mut self, vector: Vector<'a>) -> Option<Column<'a>> {
        self.all_with_trees(vec![vector])?.pop()
    }

    /// The same for several vectors, whose nodes are then of one tree.
    pub(super) fn all_with_trees(&mut self, vectors: Vec<Vector<'a>>) -> Option<Vec<Column<'a>>> {
        let mut wanted = Vec::new();
        for vector in &vectors {
            if let Cells::Nodes(nodes) = &vector.cells {
                wanted.extend_from_slice(nodes);
            }
        }
        if wanted.is_empty() {
            return vectors.into_iter().map(Vector::into_column).collect();
        }
        let root = if self.takes_excerpts {
            wanted.sort();
            self.part.excerpt(self.view, &wanted)
        } else {
            self.part.root().clone()
        };
        let column = |Vector { offsets, cells }| {
            let Cells::Nodes(nodes) = cells else { return Vector { offsets, cells }.into_column() };
            let (mut last, mut items) = (root.get(), Vec::with_capacity(nodes.len()));
            for key in nodes.into_iter().map(|node| self.view.key(node)) {
                last = if last.key() <= key { last } else { root.get() }.find_onward(key)?;
                items.push(Item::from(last));
            }
            Some(Column { offsets, values: Values::Items(items) })
        };
        vectors.into_iter().map(column).collect()
    }
}
