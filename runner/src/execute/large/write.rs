//! Writes what a loop makes of the nodes below a large one, or a copy of that. The workers write the result for each
//! small node. The remainder's thread joins those, and takes the large ones itself, so each is evaluated once.

use xcleave_partitioner::Part;
use xcleave_static_analyzer::{Fold, HostOp, LargeOp};
use xcleave_xml::NodeRef;
use xcleave_xquery::ir::Expr;
use xcleave_xquery::output::{InsertionPoint, Output, OutputSegment};
use xcleave_xquery::{Context, Item, Result, Sequence};

use super::passes::{Reading, is_to_children};
use super::{Large, whole};
use crate::execute::host::WorkerHost;
use crate::execute::parallel_loop::ITEMS;
use crate::execute::{Execution, Remainder};

/// Each part gets a copy of a variable with up to so many items.
const LONGEST_COPY: usize = 256;

/// What is written for some nodes of a part.
enum Piece {
    Written(OutputSegment),
    /// A node that is left to the remainder's thread.
    Unwritten(Item),
}

/// What is done with the nodes below a large one.
#[derive(Clone, Copy)]
enum Body {
    /// Its children are copied.
    Copy,
    /// That of the loop with this number.
    Loop(usize),
}

impl Body {
    fn write<'a>(
        self,
        execution: &'a Execution,
        node: &Item,
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        match self {
            Self::Loop(id)
                if let HostOp::Large(LargeOp::Below {
                    fold: Fold::Each { slot, body, .. },
                    ..
                }) = &execution.plan.operators[id] =>
            {
                cx.set_slot(*slot, node.clone().into());
                cx.write(body, output)
            }
            _ => output.item(node),
        }
    }
}

impl Remainder {
    /// Writes the value of an operator, unless that is just to write its items.
    pub(in crate::execute) fn write_large<'a>(
        &'a self,
        (id, operator): (usize, &'a LargeOp),
        args: &'a [Expr],
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<bool> {
        match (operator, args) {
            (LargeOp::Whole, [nodes]) => {
                let mut items = cx.open(nodes)?;
                while let Some(item) = items.next(cx)? {
                    self.write_copy(item, nodes, cx, output)?;
                }
            }
            (LargeOp::Below { path, fold: Fold::Each { needs, .. } }, [origins])
                if let Some(large) = self.execution.only_large(&cx.eval(origins)?) =>
            {
                self.finish_all(needs)?;
                self.write_below(
                    &large,
                    (Body::Loop(id), is_to_children(path)),
                    origins,
                    cx,
                    output,
                )?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn write_copy<'a>(
        &'a self,
        item: Item,
        nodes: &'a Expr,
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let (Some(node), Some(large)) = (item.as_node(), self.execution.large_item(&item)) else {
            return output.item(&item);
        };
        if !output.start_copy(node.get())? {
            return output.item(&whole(self, item, nodes)?);
        }
        self.write_below(&large, (Body::Copy, true), nodes, cx, output)?;
        output.end_copy(node.get())
    }

    fn write_below<'a>(
        &'a self,
        large: &Large,
        (body, wants_children): (Body, bool),
        origins: &'a Expr,
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        let (point, frame) = (output.insertion_point(), cx.frame().to_vec());
        let write = move |execution: &Execution, part: &Part, node: NodeRef<'_>| {
            let (nodes, error) = match body {
                Body::Copy => {
                    (node.children().filter(|&it| part.owns(it)).map(Item::from).collect(), None)
                }
                Body::Loop(id) => execution.select(id, part, node),
            };
            let written =
                point.as_ref().and_then(|point| execution.pieces(body, &nodes, &frame, point));
            (written.unwrap_or_else(|| nodes.into_iter().map(Piece::Unwritten).collect()), error)
        };
        for part in self.execution.over_parts(
            large,
            Reading { wants_children, ..Reading::default() },
            write,
        )? {
            let (pieces, error) = part?;
            for piece in pieces {
                match (piece, body) {
                    (Piece::Written(segment), _) => output.join(&segment)?,
                    (Piece::Unwritten(node), Body::Copy) => {
                        self.write_copy(node, origins, cx, output)?
                    }
                    (Piece::Unwritten(node), _) => {
                        body.write(&self.execution, &node, cx, output)?
                    }
                }
            }
            error.map_or(Ok(()), Err)?;
        }
        Ok(())
    }
}

impl Execution {
    /// `None` if anything goes wrong. The remainder's thread then meets that in its turn.
    fn pieces(
        &self,
        body: Body,
        nodes: &[Item],
        frame: &[Sequence],
        point: &InsertionPoint,
    ) -> Option<Vec<Piece>> {
        let (host, mut output, mut pieces) =
            (WorkerHost::in_loop(self), point.output(), Vec::new());
        let mut cx = Context::new(&self.environment).with_host(&host);
        // Threads that count the references to one list would wait for each other at every call.
        let own = |value: &Sequence| {
            if value.len() <= LONGEST_COPY { value.iter().collect() } else { value.clone() }
        };
        cx.replace_frame(frame.iter().map(own).collect());
        for node in nodes {
            if self.large_item(node).is_some() {
                pieces.extend([
                    Piece::Written(output.take_segment()),
                    Piece::Unwritten(node.clone()),
                ]);
            } else {
                host.rows_left.set(ITEMS as u64);
                body.write(self, node, &mut cx, &mut output).ok()?;
            }
        }
        pieces.push(Piece::Written(output.take_segment()));
        Some(pieces)
    }
}
