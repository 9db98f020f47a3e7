//! The nodes on a path down from a large one.

use std::sync::Arc;

use xcleave_combiner::{Codec, NodeEncoding, RowTable, Storage};
use xcleave_partitioner::Part;
use xcleave_static_analyzer::{Fold, HostOp, LargeOp};
use xcleave_xml::{Node, NodeRef};
use xcleave_xquery::ir::Expr;
use xcleave_xquery::{Context, Cursor, Error, Focus, Item, Result, Sequence};

use super::answers::Answer;
use super::passes::{Reading, is_to_children};
use super::{ALL_ROWS, Large};
use crate::execute::host::{HostContext, misplaced, table_items};
use crate::execute::owned_nodes::owned_from;
use crate::execute::{Batch, Execution};

/// The trees of so many parts may be kept for the nodes of one path.
const FEW_PARTS: usize = 4;

/// The nodes that one part has on a path, and the error after them.
pub(super) type Selected = (Vec<Item>, Option<Error>);

pub(super) fn open<'a>(
    host: &'a dyn HostContext,
    (id, path, fold): (usize, &'a Expr, &'a Fold),
    origins: &'a Expr,
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let (execution, items) = (host.execution(), cx.eval(origins)?);
    if let Some(other) = items.iter().find(|item| item.as_node().is_none()) {
        let found = other.describe();
        let message = format!("the left side of / must give nodes, found {found}; try ! instead");
        return Err(Error::new("XPTY0019", message).at(origins.span));
    }
    let value: Sequence = match (fold, execution.only_large(&items)) {
        (Fold::Count(_), Some(large)) => execution.fold(id, fold, &large)?,
        (Fold::Count(_), None) => nodes(host, (id, path), &items, cx)?.count(cx)?.into(),
        (Fold::Exists(_), _) => {
            let mut has_any = |item: Item| match execution.large_item(&item) {
                Some(large) => execution.fold(id, fold, &large)?.effective_boolean(),
                None => cx.with_focus(Focus::on(item), |cx| cx.exists(path)),
            };
            let decisive = items.iter().map(&mut has_any).find(|found| !matches!(found, Ok(false)));
            decisive.unwrap_or(Ok(false))?.into()
        }
        (Fold::Nodes, _) => return nodes(host, (id, path), &items, cx),
        (Fold::Each { slot, body, .. }, _) => {
            let mut nodes = nodes(host, (id, path), &items, cx)?;
            return Ok(Cursor::flatten(move |cx| {
                let Some(node) = nodes.next(cx)? else { return Ok(None) };
                cx.set_slot(*slot, node.into());
                cx.open(body).map(Some)
            }));
        }
    };
    Ok(value.into())
}

/// The nodes of a path from some nodes. Those from one large node come as its parts are read.
fn nodes<'a>(
    host: &'a dyn HostContext,
    (id, path): (usize, &'a Expr),
    origins: &Sequence,
    cx: &mut Context<'a>,
) -> Result<Cursor<'a>> {
    let execution = host.execution();
    let mut found = Vec::new();
    for origin in origins.iter() {
        let nodes = match execution.large_item(&origin) {
            Some(large) => nodes_of_large(host, (id, path), &large)?,
            None => cx.with_focus(Focus::on(origin), |cx| cx.eval(path))?.into(),
        };
        if origins.len() == 1 {
            return Ok(nodes);
        }
        found.extend(nodes.into_sequence(cx)?.iter().filter_map(|it| it.as_node().cloned()));
    }
    found.sort();
    found.dedup();
    Ok(Sequence::from_iter::<Vec<Node>>(found).into())
}

/// Children that are asked for again are put in a table. A deeper node cannot be: its copy would lack its siblings.
/// Those are kept in their trees if they are few, as in a header that each record looks into.
fn nodes_of_large<'a>(
    host: &'a dyn HostContext,
    (id, path): (usize, &'a Expr),
    large: &Large,
) -> Result<Cursor<'a>> {
    let execution = host.execution();
    let (answer, is_new) = execution.large.answers.ask((id, large.identity));
    if !is_new && is_to_children(path) {
        return table_items(host, execution.table(id, path, large)?);
    } else if !is_new && let Some(nodes) = execution.few_nodes(id, large, &answer)? {
        return host.admit(nodes.len() as u64).map(|()| nodes.into());
    }
    host.admit(ALL_ROWS)?;
    let reading = Reading { wants_children: is_to_children(path), ..Reading::default() };
    let mut parts = execution.over_parts(large, reading, move |execution, part, node| {
        execution.select(id, part, node)
    })?;
    let mut failure = None;
    Ok(Cursor::flatten(move |_| {
        failure.take().map_or(Ok(()), Err)?;
        let Some((items, error)) = parts.next().transpose()? else { return Ok(None) };
        failure = error;
        Ok(Some(Sequence::from(items).into()))
    }))
}

impl Execution {
    /// The nodes that a part owns on the path of an operator.
    pub(super) fn select(&self, id: usize, part: &Part, node: NodeRef<'_>) -> Selected {
        self.at_node(part, node, |execution, cx| {
            let mut items = Vec::new();
            let mut select = || {
                let HostOp::Large(LargeOp::Below { path, .. } | LargeOp::Sideways { path, .. }) =
                    &execution.plan.operators[id]
                else {
                    return Err(misplaced());
                };
                let mut nodes = owned_from(part, path, &node.to_node(), cx)?;
                while let Some(item) = nodes.next(cx)? {
                    items.push(item);
                }
                Ok(())
            };
            let error = select().err();
            (items, error)
        })
    }

    /// Whether there are nodes on the path of an operator, or how many.
    fn fold(&self, id: usize, fold: &Fold, large: &Large) -> Result<Sequence> {
        let (Fold::Exists(projection) | Fold::Count(projection)) = fold else {
            return Err(misplaced());
        };
        let (answer, _) = self.large.answers.ask((id, large.identity));
        answer.get(&answer.value, self.settings.threads(), || {
            let (projection, answer) = (projection.as_deref(), Some(&*answer));
            let reading = Reading { projection, answer, wants_children: false };
            let parts = self.over_parts(large, reading, move |execution, part, node| {
                let (items, error) = execution.select(id, part, node);
                (items.len(), error)
            })?;
            let (is_test, mut total) = (matches!(fold, Fold::Exists(_)), 0);
            for part in parts {
                let (count, error) = part?;
                if is_test && count > 0 {
                    return Ok(true.into());
                }
                total += error.map_or(Ok(count), Err)?;
            }
            Ok(if is_test { false.into() } else { total.into() })
        })
    }

    /// The nodes on the path of an operator, if they lie in few parts and raise no error.
    fn few_nodes(&self, id: usize, large: &Large, answer: &Answer) -> Result<Option<Sequence>> {
        answer.get(&answer.few_nodes, self.settings.threads(), || {
            let reading = Reading { answer: Some(answer), ..Reading::default() };
            let select = move |execution: &Self, part: &Part, node: NodeRef<'_>| {
                execution.select(id, part, node)
            };
            let (mut nodes, mut parts) = (Vec::new(), 0);
            for part in self.over_parts(large, reading, select)? {
                let (items, error) = part?;
                parts += usize::from(!items.is_empty());
                if error.is_some() || parts > FEW_PARTS {
                    return Ok(None);
                }
                nodes.extend(items);
            }
            Ok(Some(nodes.into()))
        })
    }

    /// The nodes on the path of an operator, in document order.
    pub(super) fn table(&self, id: usize, path: &Expr, large: &Large) -> Result<Arc<RowTable>> {
        let (answer, _) = self.large.answers.ask((id, large.identity));
        answer.get(&answer.table, self.settings.threads(), || {
            let (wants_children, answer) = (is_to_children(path), Some(&*answer));
            let reading = Reading { projection: None, wants_children, answer };
            // The copy of a child has all that can be reached from it, but for the large parent.
            let storage = match wants_children {
                true => Storage::new(
                    Arc::clone(self.storage.folder()),
                    self.storage.budget().clone(),
                    Codec::new(NodeEncoding::Copied),
                ),
                false => self.storage.clone(),
            };
            let mut table = RowTable::new(&storage);
            let encode = move |execution: &Self, part: &Part, node: NodeRef<'_>| {
                let (items, error) = execution.select(id, part, node);
                error.map_or_else(|| Ok(Batch::encode(&storage, items)), Err)
            };
            self.over_parts(large, reading, encode)?.try_for_each(|rows| table.absorb(rows??))?;
            Ok(Arc::new(table))
        })
    }
}
