//! What each node of a pattern asks of a volume.

use xcleave_static_analyzer::pattern::{Constant, Constants, Fact, Pattern, Subject};

use crate::IndexStrategy;
use crate::contexts::ContextSet;
use crate::key::{PostingTable, SHORT_VALUE, TermKey};
use crate::summary::{SummaryField, SummaryFlags, admits};
use crate::volume::VolumeReader;

/// The lists in which one node of a pattern has its matches.
#[derive(Clone)]
pub(crate) struct PostingStream<'v> {
    /// Sorted, so that the blocks are read in order.
    pub keys: Vec<TermKey>,
    pub contexts: ContextSet<'v>,
}

/// What a volume says about one node of a pattern.
pub(crate) struct NodeMatches<'v> {
    /// For each unit, whether the node may have a match there.
    pub found: Vec<bool>,
    /// For each unit, whether any element there may be one, whatever the streams say.
    pub is_undecided: Vec<bool>,
    /// Where the identifiers of its matches are.
    pub streams: Vec<PostingStream<'v>>,
}

/// Looks up the nodes of a pattern in one volume.
pub(crate) struct Probe<'r, 'v> {
    reader: &'r mut VolumeReader<'v>,
    strategy: IndexStrategy,
}

impl<'r, 'v> Probe<'r, 'v> {
    /// The matches of each node of the pattern, parents first. `None` means that the volume is damaged.
    pub fn run(
        reader: &'r mut VolumeReader<'v>,
        strategy: IndexStrategy,
        pattern: &Pattern,
    ) -> Option<Vec<NodeMatches<'v>>> {
        let (document, mut matches) =
            (ContextSet::document(&reader.volume.head.steps, strategy), Vec::new());
        Self { reader, strategy }.node(pattern, &document, &mut matches)?;
        Some(matches)
    }

    fn node(
        &mut self,
        pattern: &Pattern,
        contexts: &ContextSet<'v>,
        matches: &mut Vec<NodeMatches<'v>>,
    ) -> Option<()> {
        match pattern {
            Pattern::All(operands) | Pattern::Any(operands) => {
                matches.push(self.decided(self.units(true), Vec::new()));
                operands.iter().try_for_each(|operand| self.node(operand, contexts, matches))
            }
            Pattern::Step(edge, inner) => {
                let contexts = contexts.along(edge);
                // Whatever is found further down a path shows that the path is there.
                let is_implied =
                    !inner.is_always() && (self.strategy.has_paths() || edge.name.local.is_none());
                let found =
                    if is_implied { self.units(true) } else { self.with_flags(&contexts, None)? };
                let keys = contexts.names().map(TermKey::elements);
                matches.push(self.decided(found, vec![PostingStream::new(keys, contexts.clone())]));
                self.node(inner, &contexts, matches)
            }
            Pattern::Has(subject, fact) => {
                matches.push(self.fact(subject, fact, contexts)?);
                Some(())
            }
        }
    }

    fn fact(
        &mut self,
        subject: &Subject,
        fact: &Fact,
        owners: &ContextSet<'v>,
    ) -> Option<NodeMatches<'v>> {
        let contexts = match subject {
            Subject::Attribute(name) => owners.attributes(name),
            Subject::Itself | Subject::Text => owners.clone(),
        };
        let is_attribute = matches!(subject, Subject::Attribute(_));
        let mut unknown = SummaryFlags::OPEN | SummaryFlags::OUTSIDE;
        // The value of a text node is known only where it is that of its element.
        unknown.set(SummaryFlags::NESTED, *subject == Subject::Text);
        let mut streams = Vec::new();
        let is_undecided = match fact {
            Fact::Exists if is_attribute => {
                let found = self.with_flags(&contexts, None)?;
                let keys = contexts.names().flatten().map(TermKey::attributes);
                return Some(self.decided(found, vec![PostingStream::new(keys, contexts.clone())]));
            }
            Fact::Exists => self.units(true),
            Fact::Several if *subject == Subject::Text => {
                self.with_flags(&contexts, Some(SummaryFlags::NESTED | SummaryFlags::OPEN))?
            }
            Fact::Several => self.with_flags(&contexts, Some(SummaryFlags::SEVERAL))?,
            Fact::IsNot(numeral) => {
                self.with_flags(&contexts, Some(unknown | SummaryFlags::not(*numeral)))?
            }
            Fact::Equals(Constants(values)) => {
                let key = |value: &Constant| match value {
                    Constant::Text(text) => TermKey::value(text),
                    Constant::Number(number) => TermKey::number(*number),
                };
                streams.push(PostingStream::new(values.iter().map(key), contexts.clone()));
                let is_long = |value: &Constant| matches!(value, Constant::Text(text) if text.len() > SHORT_VALUE);
                if values.iter().any(is_long) {
                    unknown |= SummaryFlags::NESTED;
                }
                self.with_flags(&contexts, Some(unknown))?
            }
            Fact::AtLeast(_) | Fact::AtMost(_) | Fact::StartsWith(_) => {
                let field = SummaryField::of(fact);
                if field == SummaryField::Texts {
                    unknown |= SummaryFlags::NESTED;
                }
                let mut units = self.with_flags(&contexts, Some(unknown))?;
                for key in contexts.iter().map(|context| field.key(context)) {
                    self.reader.postings(PostingTable::Summaries, key, |_, unit, bounds| {
                        admits(bounds, fact).map(|is_within| units[unit] |= is_within)
                    })?;
                }
                units
            }
            Fact::Word(word) | Fact::ValueWord(word) => {
                let inside = if is_attribute { contexts.clone() } else { contexts.subtrees() };
                let blocking_flags = match (fact, subject) {
                    (Fact::ValueWord(_), Subject::Itself) => unknown | SummaryFlags::JOINED,
                    _ => SummaryFlags::OUTSIDE,
                };
                streams.push(PostingStream::new([TermKey::value(word)], inside.clone()));
                let of_words = if is_attribute { inside } else { inside.or_anywhere() };
                streams.push(PostingStream::new([TermKey::word(word)], of_words));
                self.with_flags(&contexts, Some(blocking_flags))?
            }
        };
        let mut found = is_undecided.clone();
        let table = if self.strategy.has_units() { PostingTable::Units } else { PostingTable::Ids };
        for stream in &streams {
            stream.read(self.reader, table, |_, unit, _| found[unit] = true)?;
        }
        Some(NodeMatches { found, is_undecided, streams })
    }

    /// The units that have a node in one of the contexts, with one of the flags if any are given.
    fn with_flags(
        &mut self,
        contexts: &ContextSet<'_>,
        wanted: Option<SummaryFlags>,
    ) -> Option<Vec<bool>> {
        let (mut units, head) = (self.units(false), &self.reader.volume.head);
        let passes = |flags: SummaryFlags| wanted.is_none_or(|wanted| flags.intersects(wanted));
        for context in contexts.iter().filter(|&context| passes(head.flags[usize::from(context)])) {
            let key = SummaryField::Flags.key(context);
            self.reader.postings(PostingTable::Summaries, key, |_, unit, flags| {
                flags
                    .first()
                    .map(|&flags| units[unit] |= passes(SummaryFlags::from_bits_retain(flags)))
            })?;
        }
        Some(units)
    }

    /// Matches that the streams decide in every unit.
    fn decided(&self, found: Vec<bool>, streams: Vec<PostingStream<'v>>) -> NodeMatches<'v> {
        NodeMatches { found, is_undecided: self.units(false), streams }
    }

    fn units(&self, value: bool) -> Vec<bool> {
        vec![value; self.reader.volume.head.units.len()]
    }
}

impl<'v> PostingStream<'v> {
    fn new(keys: impl IntoIterator<Item = TermKey>, contexts: ContextSet<'v>) -> Self {
        let mut keys: Vec<TermKey> =
            keys.into_iter().filter(|_| contexts.iter().next().is_some()).collect();
        keys.sort_unstable();
        keys.dedup();
        Self { keys, contexts }
    }

    /// Gives `each` the key, the unit and the detail of its postings.
    pub fn read(
        &self,
        reader: &mut VolumeReader<'_>,
        table: PostingTable,
        mut each: impl FnMut(TermKey, usize, &[u8]),
    ) -> Option<()> {
        self.keys.iter().try_for_each(|&key| {
            reader.postings(table, key, |context, unit, detail| {
                if self.contexts.contains(context) {
                    each(key, unit, detail);
                }
                Some(())
            })
        })
    }
}
