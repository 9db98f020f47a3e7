//! One condition against the values of one probe.

use xcleave_atomic::{Atomic, CompareOp};
use xcleave_xquery::Result;

use super::ComparisonKind;
use super::domain::{Class, Conversion, Domain};
use super::keys::Keys;
use super::list::Stretch;

/// What is known of a predicate for one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    No,
    Yes,
    Doubt,
}

pub(super) struct Probe<'a> {
    keys: &'a Keys,
    values: Vec<Atomic>,
    /// None of these stretches is empty.
    pub hits: Vec<Stretch<'a>>,
    pub doubts: Vec<Stretch<'a>>,
}

impl<'a> Probe<'a> {
    /// `None` if every row is in doubt.
    pub fn new(keys: &'a Keys, values: &[Atomic]) -> Result<Option<Self>> {
        if values.len() > 1 && keys.condition.kind == ComparisonKind::Value {
            return Ok(None);
        }
        let mut probe =
            Self { keys, values: values.to_vec(), hits: Vec::new(), doubts: Vec::new() };
        for (number, class) in keys.classes().enumerate() {
            probe.search(number, class)?;
        }
        Ok(Some(probe))
    }

    /// Adds the rows that match by a key of one class.
    fn search(&mut self, number: usize, class: Class) -> Result<()> {
        let keys = self.keys;
        let op = keys.condition.op;
        // One bit for each domain that is used.
        let mut domains = u64::from(class == Class::FAILED) << Domain::NONE.0 as u32;
        let (mut key, mut widest) = (Vec::new(), Vec::<(Domain, Stretch<'a>)>::new());
        for value in &self.values {
            key.clear();
            let mut domain = Domain::between(class, Class::of(value), &keys.condition);
            match domain.convert(value, keys.comparer(), &mut key) {
                Conversion::Nothing => {}
                Conversion::Doubt => domain = Domain::NONE,
                Conversion::Key => {
                    let hit = keys.list(number, domain)?.find(op, &key)?;
                    // The stretches of an inequality in one list lie inside one another.
                    match widest.iter_mut().find(|(own, _)| *own == domain) {
                        _ if hit.len() == 0 => {}
                        _ if op == CompareOp::Eq || self.values.len() == 1 => self.hits.push(hit),
                        Some((_, known)) if known.len() >= hit.len() => {}
                        Some((_, known)) => *known = hit,
                        None => widest.push((domain, hit)),
                    }
                }
            }
            domains |= 1 << domain.0 as u32;
        }
        self.hits.extend(widest.into_iter().map(|(_, hit)| hit));
        while domains != 0 {
            let domain = Domain(xcleave_atomic::AtomicType::ALL[domains.trailing_zeros() as usize]);
            domains &= domains - 1;
            self.doubts.extend(
                Some(keys.list(number, domain)?.doubts()).filter(|doubts| doubts.len() > 0),
            );
        }
        Ok(())
    }

    /// Whether no row is in two of the hits.
    pub fn is_disjoint(&self) -> bool {
        self.hits.len() <= 1 || (self.values.len() == 1 && !self.keys.has_several)
    }

    /// Compares the key of one row, without a look at the lists.
    pub fn verdict(&self, row: u64) -> Result<Verdict> {
        let Some(own) = self.keys.of_row(row)? else { return Ok(Verdict::Doubt) };
        let (condition, comparer) = (&self.keys.condition, self.keys.comparer());
        let mut bytes = Vec::new();
        let pairs = own.iter().flat_map(|own| self.values.iter().map(move |value| (own, value)));
        let verdicts = pairs.map(|(own, value)| {
            bytes.clear();
            let domain = Domain::between(Class::of(own), Class::of(value), condition);
            let left = domain.convert(own, comparer, &mut bytes);
            let middle = bytes.len();
            match (left, domain.convert(value, comparer, &mut bytes)) {
                (Conversion::Doubt, _) | (_, Conversion::Doubt) => Verdict::Doubt,
                (Conversion::Key, Conversion::Key)
                    if condition.op.holds(Some(bytes[..middle].cmp(&bytes[middle..]))) =>
                {
                    Verdict::Yes
                }
                _ => Verdict::No,
            }
        });
        Ok(verdicts.max().unwrap_or(Verdict::No))
    }
}
