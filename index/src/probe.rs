//! What each node of a pattern asks of a volume.

use xcleave_static_analyzer::pattern::{Fact, Pattern, Subject, Value, Values};

use crate::Strategy;
use crate::contexts::Contexts;
use crate::key::{Key, SHORT_VALUE, Table};
use crate::summary::{Aspect, Marks, admits};
use crate::volume::Reader;

/// The lists in which one node of a pattern has its witnesses.
#[derive(Clone)]
pub(crate) struct Stream<'v> {
    /// Sorted, so that the blocks are read in order.
    pub keys: Vec<Key>,
    pub contexts: Contexts<'v>,
}

/// What a volume says about one node of a pattern.
pub(crate) struct Finding<'v> {
    /// For each unit, whether the node may have a witness there.
    pub found: Vec<bool>,
    /// For each unit, whether any element there may be one, whatever the streams say.
    pub is_doubtful: Vec<bool>,
    /// Where the identifiers of its witnesses are.
    pub streams: Vec<Stream<'v>>,
}

/// Looks up the nodes of a pattern in one volume.
pub(crate) struct Probe<'r, 'v> {
    reader: &'r mut Reader<'v>,
    strategy: Strategy,
}

impl<'r, 'v> Probe<'r, 'v> {
    /// A finding for each node of the pattern, parents first. `None` means that the volume is damaged.
    pub fn run(
        reader: &'r mut Reader<'v>,
        strategy: Strategy,
        pattern: &Pattern,
    ) -> Option<Vec<Finding<'v>>> {
        let (document, mut findings) =
            (Contexts::document(&reader.volume.head.steps, strategy), Vec::new());
        Self { reader, strategy }.node(pattern, &document, &mut findings)?;
        Some(findings)
    }

    fn node(
        &mut self,
        pattern: &Pattern,
        contexts: &Contexts<'v>,
        findings: &mut Vec<Finding<'v>>,
    ) -> Option<()> {
        match pattern {
            Pattern::All(operands) | Pattern::Any(operands) => {
                findings.push(Finding {
                    found: self.units(true),
                    is_doubtful: self.units(false),
                    streams: Vec::new(),
                });
                operands.iter().try_for_each(|operand| self.node(operand, contexts, findings))
            }
            Pattern::Step(edge, inner) => {
                let contexts = contexts.along(edge);
                // Whatever is found further down a path shows that the path is there.
                let is_implied =
                    !inner.is_always() && (self.strategy.has_paths() || edge.name.local.is_none());
                let found =
                    if is_implied { self.units(true) } else { self.marked(&contexts, None)? };
                let streams =
                    vec![Stream::new(contexts.names().map(Key::elements), contexts.clone())];
                findings.push(Finding { found, is_doubtful: self.units(false), streams });
                self.node(inner, &contexts, findings)
            }
            Pattern::Has(subject, fact) => {
                findings.push(self.fact(subject, fact, contexts)?);
                Some(())
            }
        }
    }

    fn fact(
        &mut self,
        subject: &Subject,
        fact: &Fact,
        owners: &Contexts<'v>,
    ) -> Option<Finding<'v>> {
        let contexts = match subject {
            Subject::Attribute(name) => owners.attributes(name),
            Subject::Itself | Subject::Text => owners.clone(),
        };
        // The value of a text node is known only where it is that of its element.
        let unknown = Marks::OPEN.and(Marks::OUTSIDE);
        let unknown = if *subject == Subject::Text { unknown.and(Marks::NESTED) } else { unknown };
        let mut streams = Vec::new();
        let is_doubtful = match fact {
            Fact::Exists if matches!(subject, Subject::Attribute(_)) => {
                let found = self.marked(&contexts, None)?;
                let keys = contexts.names().flatten().map(Key::attributes);
                let streams = vec![Stream::new(keys, contexts.clone())];
                return Some(Finding { found, is_doubtful: self.units(false), streams });
            }
            Fact::Exists => self.units(true),
            Fact::Several if *subject == Subject::Text => {
                self.marked(&contexts, Some(Marks::NESTED.and(Marks::OPEN)))?
            }
            Fact::Several => self.marked(&contexts, Some(Marks::SEVERAL))?,
            Fact::IsNot(numeral) => {
                self.marked(&contexts, Some(unknown.and(Marks::not(*numeral))))?
            }
            Fact::Equals(Values(values)) => {
                let key = |value: &Value| match value {
                    Value::Text(text) => Key::value(text),
                    Value::Number(number) => Key::number(*number),
                };
                streams.push(Stream::new(values.iter().map(key), contexts.clone()));
                let is_long =
                    |value: &Value| matches!(value, Value::Text(text) if text.len() > SHORT_VALUE);
                let doubts =
                    if values.iter().any(is_long) { unknown.and(Marks::NESTED) } else { unknown };
                self.marked(&contexts, Some(doubts))?
            }
            Fact::AtLeast(_) | Fact::AtMost(_) | Fact::StartsWith(_) => {
                let aspect = Aspect::of(fact);
                let doubts =
                    if aspect == Aspect::Texts { unknown.and(Marks::NESTED) } else { unknown };
                let mut units = self.marked(&contexts, Some(doubts))?;
                for context in contexts.iter() {
                    self.reader.postings(
                        Table::Summaries,
                        aspect.key(context),
                        |_, unit, bounds| {
                            admits(bounds, fact).map(|is_within| units[unit] |= is_within)
                        },
                    )?;
                }
                units
            }
            Fact::Word(word) | Fact::ValueWord(word) => {
                let inside = if matches!(subject, Subject::Attribute(_)) {
                    contexts.clone()
                } else {
                    contexts.subtrees()
                };
                let doubts = match (fact, subject) {
                    (Fact::ValueWord(_), Subject::Itself) => unknown.and(Marks::JOINED),
                    _ => Marks::OUTSIDE,
                };
                streams.push(Stream::new([Key::value(word)], inside.clone()));
                let is_text = !matches!(subject, Subject::Attribute(_));
                streams.push(Stream::new(
                    [Key::word(word)],
                    if is_text { inside.or_anywhere() } else { inside },
                ));
                self.marked(&contexts, Some(doubts))?
            }
        };
        let mut found = is_doubtful.clone();
        let table = if self.strategy.has_units() { Table::Units } else { Table::Ids };
        for stream in &streams {
            stream.read(self.reader, table, |_, unit, _| found[unit] = true)?;
        }
        Some(Finding { found, is_doubtful, streams })
    }

    /// The units that have a node in one of the contexts, with one of the marks if any are given.
    fn marked(&mut self, contexts: &Contexts<'_>, wanted: Option<Marks>) -> Option<Vec<bool>> {
        let (mut units, head) = (self.units(false), &self.reader.volume.head);
        let passes = |marks: Marks| wanted.is_none_or(|wanted| marks.meets(wanted));
        for context in contexts.iter().filter(|&context| passes(head.marks[usize::from(context)])) {
            self.reader.postings(
                Table::Summaries,
                Aspect::Marks.key(context),
                |_, unit, marks| marks.first().map(|&marks| units[unit] |= passes(Marks(marks))),
            )?;
        }
        Some(units)
    }

    fn units(&self, value: bool) -> Vec<bool> {
        vec![value; self.reader.volume.head.units.len()]
    }
}

impl<'v> Stream<'v> {
    fn new(keys: impl IntoIterator<Item = Key>, contexts: Contexts<'v>) -> Self {
        let mut keys: Vec<Key> =
            keys.into_iter().filter(|_| contexts.iter().next().is_some()).collect();
        keys.sort_unstable();
        keys.dedup();
        Self { keys, contexts }
    }

    /// Gives `each` the key, the unit and the detail of its postings.
    pub fn read(
        &self,
        reader: &mut Reader<'_>,
        table: Table,
        mut each: impl FnMut(Key, usize, &[u8]),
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
