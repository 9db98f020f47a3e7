//! The holistic twig join: one pass, with one stack, over the identifiers of all the nodes of a pattern.

use xcleave_static_analyzer::pattern::{EdgeAxis, Fact, Pattern, Subject};

use crate::key::{PostingTable, StructuralId, TermKey};
use crate::lists::take_ids;
use crate::probe::NodeMatches;
use crate::volume::VolumeReader;

/// A set of the nodes of a pattern.
type PatternNodeSet = u128;

/// A pattern with its nodes numbered, parents first.
pub(crate) struct Twig<'p> {
    /// Each with the numbers of its operands.
    nodes: Vec<(&'p Pattern, Vec<usize>)>,
}

/// The identifiers of one node of the pattern in one unit, as they are stored.
type EncodedIds = (usize, TermKey, Vec<u8>);

/// An element on the stack.
#[derive(Default)]
struct StackEntry {
    id: StructuralId,
    /// The steps that may end in it.
    candidate_for: PatternNodeSet,
    /// The steps and facts that hold for it.
    satisfied: PatternNodeSet,
    /// Those of them that also hold for all its ancestors.
    inherited: PatternNodeSet,
}

impl<'p> Twig<'p> {
    pub fn new(pattern: &'p Pattern) -> Self {
        let mut twig = Self { nodes: Vec::new() };
        twig.add(pattern);
        twig
    }

    fn add(&mut self, pattern: &'p Pattern) -> usize {
        let number = self.nodes.len();
        self.nodes.push((pattern, Vec::new()));
        self.nodes[number].1 = pattern.operands().iter().map(|operand| self.add(operand)).collect();
        number
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the pattern holds, given which of its nodes have a match anywhere.
    pub fn may_hold(&self, node: usize, is_found: &impl Fn(usize) -> bool) -> bool {
        let (pattern, operands) = &self.nodes[node];
        let holds = |&operand: &usize| self.may_hold(operand, is_found);
        match pattern {
            Pattern::Any(_) => operands.iter().any(holds),
            _ => is_found(node) && operands.iter().all(holds),
        }
    }

    /// Whether a join can be made, and would tell more than the paths do.
    pub fn is_worth_joining(&self) -> bool {
        let is_selective = |(pattern, operands): &(&Pattern, Vec<usize>)| match pattern {
            Pattern::All(_) => operands.len() > 1,
            _ => matches!(
                pattern,
                Pattern::Has(_, Fact::Equals(_) | Fact::Word(_) | Fact::ValueWord(_))
            ),
        };
        self.len() <= PatternNodeSet::BITS as usize && self.nodes.iter().any(is_selective)
    }

    /// For each unit that is `wanted`, its matching records if the pattern matches. `None` means damage.
    pub fn join(
        &self,
        reader: &mut VolumeReader<'_>,
        matches: &[NodeMatches<'_>],
        wanted: &[bool],
    ) -> Option<Vec<Option<u64>>> {
        let mut stored: Vec<Vec<EncodedIds>> = vec![Vec::new(); wanted.len()];
        for (node, node_matches) in matches.iter().enumerate() {
            for stream in &node_matches.streams {
                stream.read(reader, PostingTable::Ids, |key, unit, ids| {
                    stored[unit].extend(wanted[unit].then(|| (node, key, ids.to_vec())));
                })?;
            }
        }
        let (records, mut merged) = (self.records(0), Vec::new());
        let join = |(unit, stored): (usize, Vec<EncodedIds>)| {
            merged.clear();
            for (node, key, ids) in &stored {
                // An element comes before the facts about it.
                take_ids(ids, *key, |id| {
                    merged.push((id.start, !key.is_of_elements(), id, *node))
                })?;
            }
            merged.sort_by_key(|&(start, is_fact, ..)| (start, is_fact));
            let undecided =
                (0..).zip(matches).filter(|(_, node_matches)| node_matches.is_undecided[unit]);
            let everywhere = undecided.fold(0, |all: PatternNodeSet, (node, _)| all | 1 << node);
            let join = TwigJoin { twig: self, everywhere, records, count: 0, stack: Vec::new() };
            Some(wanted[unit].then(|| join.run(&merged)).flatten())
        };
        stored.into_iter().enumerate().map(join).collect()
    }

    /// The steps at which the pattern stops being a set of paths.
    fn records(&self, node: usize) -> PatternNodeSet {
        let (pattern, operands) = &self.nodes[node];
        let is_step = |pattern: &Pattern| matches!(pattern, Pattern::Step(..));
        let goes_on = |inner: &Pattern| {
            is_step(inner) || matches!(inner, Pattern::Any(all) if all.iter().all(is_step))
        };
        match pattern {
            Pattern::Step(_, inner) if !goes_on(inner) => 1 << node,
            _ => operands.iter().fold(0, |all, &operand| all | self.records(operand)),
        }
    }

    fn holds(&self, node: usize, satisfied: PatternNodeSet) -> bool {
        let (pattern, operands) = &self.nodes[node];
        match pattern {
            Pattern::All(_) => operands.iter().all(|&operand| self.holds(operand, satisfied)),
            Pattern::Any(_) => operands.iter().any(|&operand| self.holds(operand, satisfied)),
            Pattern::Step(..) | Pattern::Has(..) => satisfied & 1 << node != 0,
        }
    }
}

/// The join in one unit.
struct TwigJoin<'t> {
    twig: &'t Twig<'t>,
    /// The facts that may be true of any element.
    everywhere: PatternNodeSet,
    records: PatternNodeSet,
    count: u64,
    /// The document, and the open elements that are in a stream.
    stack: Vec<StackEntry>,
}

impl TwigJoin<'_> {
    fn run(mut self, merged: &[(u32, bool, StructuralId, usize)]) -> Option<u64> {
        self.stack.push(StackEntry::default());
        for &(start, is_fact, id, node) in merged {
            self.close_before(start);
            if !is_fact && self.stack.last()?.id.start != start {
                self.stack.push(StackEntry { id, ..StackEntry::default() });
            }
            let top = self.stack.last_mut()?;
            match self.twig.nodes[node].0 {
                Pattern::Has(
                    Subject::Itself | Subject::Text,
                    Fact::Word(_) | Fact::ValueWord(_),
                ) => top.inherit(1 << node),
                Pattern::Has(..) if top.id.start == start => top.satisfied |= 1 << node,
                Pattern::Step(..) => top.candidate_for |= 1 << node,
                _ => {}
            }
        }
        self.close_before(u32::MAX);
        let mut document = self.stack.pop()?;
        self.close_element(&mut document, &mut StackEntry::default());
        self.twig.holds(0, document.satisfied).then_some(self.count.max(1))
    }

    fn close_before(&mut self, start: u32) {
        while self.stack.len() > 1
            && let Some(mut element) =
                self.stack.pop_if(|top| top.id.start.saturating_add(top.id.size) <= start)
            && let Some(mut outer) = self.stack.pop()
        {
            self.close_element(&mut element, &mut outer);
            self.stack.push(outer);
        }
    }

    /// Decides the steps that end in an element, once all that is in it is known. Inner steps come first, since
    /// they may stay at the element.
    fn close_element(&mut self, element: &mut StackEntry, outer: &mut StackEntry) {
        element.satisfied |= self.everywhere;
        let mut is_record = false;
        while let Some(node) = element.candidate_for.checked_ilog2().map(|node| node as usize) {
            let step: PatternNodeSet = 1 << node;
            element.candidate_for ^= step;
            let Pattern::Step(edge, _) = self.twig.nodes[node].0 else { continue };
            if self.twig.holds(node + 1, element.satisfied) {
                is_record |= self.records & step != 0;
                match edge.direction {
                    EdgeAxis::Itself => element.satisfied |= step,
                    EdgeAxis::DescendantOrSelf => element.inherit(step),
                    EdgeAxis::Descendant => outer.inherit(step),
                    EdgeAxis::Child if element.id.depth.checked_sub(1) == Some(outer.id.depth) => {
                        outer.satisfied |= step;
                    }
                    EdgeAxis::Child => {}
                }
            }
        }
        outer.inherit(element.inherited);
        self.count += u64::from(is_record);
    }
}

impl StackEntry {
    fn inherit(&mut self, nodes: PatternNodeSet) {
        self.satisfied |= nodes;
        self.inherited |= nodes;
    }
}
