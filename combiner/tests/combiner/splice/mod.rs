//! Tests of the splicer.

mod bytes;
mod random;
mod update_sorter;

use std::sync::Arc;

use xcleave_combiner::splice::{ChangeSummary, Edits, Splicer, UpdateSorter};
use xcleave_xml::dtd::Dtd;
use xcleave_xml::input::{Charset, Rewriter};
use xcleave_xml::project::{PositionDetail, Projection, Projector};
use xcleave_xml::scan::{Chain, Chunk, Kernel, Scanner};
use xcleave_xml::{Node, NodeKind, Prolog, TreeBuilder};
use xcleave_xquery::update::Primitive;
use xcleave_xquery::{Context, Environment, Inputs, Result, compile};

/// A scanned document.
struct Source<'a> {
    text: &'a str,
    dtd: Arc<Dtd>,
    chunk: Chunk,
}

impl<'a> Source<'a> {
    fn new(text: &'a str) -> Self {
        let prolog = Prolog::read(text.as_bytes(), true, &Default::default()).unwrap().unwrap();
        let (dtd, start) = (Arc::new(prolog.dtd), prolog.content_start);
        let doctype = prolog.doctype.map(|doctype| doctype.start as u64..doctype.end as u64);
        let mut scanner = Scanner::new(Kernel::chosen(), Arc::clone(&dtd), doctype);
        let mut chunk = scanner.scan_all(&text.as_bytes()[start..], start as u64);
        Chain::new(Arc::clone(&dtd)).link(&mut chunk);
        assert_eq!(chunk.fault(), None, "{text}");
        Self { text, dtd, chunk }
    }

    /// The tree of a part that has only the first tokens, in which elements may still be open.
    fn part(&self, tokens: usize) -> Node {
        let everything = Arc::new(Projection::everything());
        let mut projector =
            Projector::new(everything, Arc::clone(&self.dtd), PositionDetail::Spans);
        let mut tree = projector.start(TreeBuilder::new(), &[]);
        tree.add(&self.chunk, 0..tokens);
        tree.into_builder().finish()
    }

    fn tree(&self) -> Node {
        self.part(self.chunk.token_count())
    }

    /// Feeds the source in slices of `step` tokens, each after the edits that `edits_before` gives.
    fn splice(
        &self,
        step: usize,
        mut edits_before: impl FnMut(u64) -> Result<Edits>,
    ) -> Result<(ChangeSummary, String)> {
        let tree = self.tree();
        let elements = tree.get().subtree().filter(|node| node.kind() == NodeKind::Element);
        let in_source = elements.filter(|element| element.key().inner == 0);
        let spans: Vec<_> =
            in_source.map(|node| (node.key().offset, node.source_end().unwrap().offset)).collect();
        let cuts = (0..self.chunk.token_count())
            .step_by(step)
            .skip(1)
            .map(|token| self.chunk.token_offset(token));
        let mut splicer =
            Splicer::new(Arc::clone(&self.dtd), Rewriter::new(Vec::new(), Charset::UTF_8));
        let mut start = 0;
        for end in cuts.chain([self.text.len() as u64]) {
            splicer.add(edits_before(end)?);
            let closing = spans.iter().filter(|span| (start + 1..=end).contains(&span.1));
            splicer.closed(&closing.copied().collect::<Vec<_>>());
            splicer.feed(&self.text[start as usize..end as usize])?;
            start = end;
        }
        splicer.finish().map(|(summary, bytes)| (summary, String::from_utf8(bytes).unwrap()))
    }

    /// Like [`Self::update`], with the primitives sorted in `budget` bytes of memory.
    fn update_through_sorter(
        &self,
        tree: &Node,
        update: &str,
        budget: usize,
    ) -> Result<(ChangeSummary, String)> {
        let mut sorter = UpdateSorter::new(&crate::support::storage(budget));
        sorter.push(primitives(tree, update)?)?;
        let mut sorter = sorter.check()?;
        self.splice(2, |end| sorter.take_before(tree.get().tree().document(), end))
    }

    /// Runs `update` on `tree`, and splices all its edits at once.
    fn update(&self, tree: &Node, update: &str, step: usize) -> Result<(ChangeSummary, String)> {
        let mut edits = Edits::new(tree.get().tree().document(), primitives(tree, update)?)?;
        self.splice(step, |_| Ok(std::mem::take(&mut edits)))
    }
}

fn primitives(document: &Node, update: &str) -> Result<Vec<Primitive>> {
    let program =
        compile(update, &Default::default()).unwrap_or_else(|error| panic!("{update}: {error}"));
    let inputs = Inputs { context_item: Some(document.clone().into()), ..Default::default() };
    let environment = Environment::new(Arc::new(program), inputs);
    let mut context = Context::new(&environment);
    context.run()?;
    Ok(context.take_updates().primitives)
}
