//! One condition against the values of one probe.

use xcleave_atomic::{Atomic, CompareOp};
use xcleave_xquery::Result;

use super::ComparisonKind;
use super::domain::{Domain, KeyClass, KeyConversion};
use super::keys::ConditionKeys;
use super::list::MatchRange;

/// What is known of a predicate for one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RowVerdict {
    No,
    Yes,
    Doubt,
}

pub(super) struct IndexProbe<'a> {
    keys: &'a ConditionKeys,
    values: Vec<Atomic>,
    /// None of these ranges is empty.
    pub hits: Vec<MatchRange<'a>>,
    pub doubts: Vec<MatchRange<'a>>,
}

impl<'a> IndexProbe<'a> {
    /// `None` if every row is in doubt.
    pub fn new(keys: &'a ConditionKeys, values: &[Atomic]) -> Result<Option<Self>> {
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
    fn search(&mut self, number: usize, class: KeyClass) -> Result<()> {
        let keys = self.keys;
        let op = keys.condition.op;
        // One bit for each domain that is used.
        let mut domains = u64::from(class == KeyClass::FAILED) << Domain::NONE.0 as u32;
        let (mut key, mut widest) = (Vec::new(), Vec::<(Domain, MatchRange<'a>)>::new());
        for value in &self.values {
            key.clear();
            let mut domain = Domain::between(class, KeyClass::of(value), &keys.condition);
            match domain.convert(value, keys.comparer(), &mut key) {
                KeyConversion::Nothing => {}
                KeyConversion::Doubt => domain = Domain::NONE,
                KeyConversion::Key => {
                    let hit = keys.list(number, domain)?.find(op, &key)?;
                    // The ranges of an inequality in one list lie inside one another.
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
            let doubts = keys.list(number, domain)?.doubts();
            self.doubts.extend((doubts.len() > 0).then_some(doubts));
        }
        Ok(())
    }

    /// Whether no row is in two of the hits.
    pub fn is_disjoint(&self) -> bool {
        self.hits.len() <= 1 || (self.values.len() == 1 && !self.keys.has_several)
    }

    /// Whether it has found the rows with one key, which a list has in ascending order.
    pub fn is_ascending(&self) -> bool {
        self.keys.condition.op == CompareOp::Eq && self.hits.len() <= 1 && self.doubts.is_empty()
    }

    /// Compares the key of one row, without a look at the lists.
    pub fn verdict(&self, row: u64) -> Result<RowVerdict> {
        let Some(own) = self.keys.of_row(row)? else { return Ok(RowVerdict::Doubt) };
        let (condition, comparer) = (&self.keys.condition, self.keys.comparer());
        let mut bytes = Vec::new();
        let pairs = own.iter().flat_map(|own| self.values.iter().map(move |value| (own, value)));
        let verdicts = pairs.map(|(own, value)| {
            bytes.clear();
            let domain = Domain::between(KeyClass::of(own), KeyClass::of(value), condition);
            let left = domain.convert(own, comparer, &mut bytes);
            let middle = bytes.len();
            match (left, domain.convert(value, comparer, &mut bytes)) {
                (KeyConversion::Doubt, _) | (_, KeyConversion::Doubt) => RowVerdict::Doubt,
                (KeyConversion::Key, KeyConversion::Key)
                    if condition.op.holds(Some(bytes[..middle].cmp(&bytes[middle..]))) =>
                {
                    RowVerdict::Yes
                }
                _ => RowVerdict::No,
            }
        });
        Ok(verdicts.max().unwrap_or(RowVerdict::No))
    }
}
