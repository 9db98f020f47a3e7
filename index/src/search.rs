//! Finds the groups of units in which a pattern may match.

use std::ops::Range;

use xcleave_static_analyzer::pattern::Pattern;

use crate::probe::Probe;
use crate::twig::Twig;
use crate::volume::Volume;
use crate::{Index, UnitKey};

/// What a search did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The bytes of the index that it read.
    pub bytes_read: u64,
    /// The records that the twig join found.
    pub records: u64,
}

/// What is known of a group so far.
#[derive(Clone)]
enum Verdict {
    /// One of its units is not indexed, or is opaque.
    Unknown,
    /// For each node of the pattern, whether it has a witness in the group.
    Found(Vec<bool>),
    RuledOut,
}

/// One unit of a group.
struct Member {
    group: usize,
    /// Its number in its volume.
    unit: usize,
    is_alone: bool,
}

impl Index {
    /// Retains the groups in which `pattern` may match. Each is a run of `keys` whose units make one tree.
    /// A volume that turns out to be damaged is discarded, and rules nothing out.
    pub fn search(
        &mut self,
        pattern: &Pattern,
        keys: &[UnitKey],
        groups: &mut Vec<Range<usize>>,
    ) -> Outcome {
        let (twig, places) = (Twig::new(pattern), self.locate(keys));
        let mut verdicts = vec![Verdict::Found(Vec::new()); groups.len()];
        let mut members: Vec<Vec<Member>> = self.volumes.iter().map(|_| Vec::new()).collect();
        for (group, units) in groups.iter().enumerate() {
            for &place in &places[units.clone()] {
                match place.filter(|&(volume, unit)| !self.volumes[volume].head.units[unit].1) {
                    Some((volume, unit)) => {
                        members[volume].push(Member { group, unit, is_alone: units.len() == 1 })
                    }
                    None => verdicts[group] = Verdict::Unknown,
                }
            }
        }
        let (mut outcome, mut damaged) = (Outcome::default(), Vec::new());
        for (volume, members) in self.volumes.iter().zip(&members) {
            outcome.bytes_read += volume.head_length();
            let is_sound = members.is_empty()
                || self.search_in(volume, pattern, members, &mut verdicts, &mut outcome).is_some();
            if !is_sound {
                members.iter().for_each(|member| verdicts[member.group] = Verdict::Unknown);
                damaged.push(volume.name.clone());
            }
        }
        self.volumes.retain(|volume| !damaged.contains(&volume.name));
        damaged.iter().for_each(|name| self.entry.discard(name));
        let mut verdicts = verdicts.into_iter();
        groups.retain(|_| match verdicts.next() {
            Some(Verdict::RuledOut) => false,
            Some(Verdict::Found(found)) => {
                twig.holds_loosely(0, &|node| found.get(node) != Some(&false))
            }
            _ => true,
        });
        outcome
    }

    fn search_in(
        &self,
        volume: &Volume,
        pattern: &Pattern,
        members: &[Member],
        verdicts: &mut [Verdict],
        outcome: &mut Outcome,
    ) -> Option<()> {
        let (twig, strategy, mut reader) =
            (Twig::new(pattern), self.definition().strategy, volume.reader());
        let findings = Probe::run(&mut reader, strategy, pattern)?;
        // Identifiers count within a unit, so only a group of one is joined.
        let mut to_join = vec![false; volume.head.units.len()];
        for &Member { group, unit, is_alone } in members {
            match &mut verdicts[group] {
                verdict
                    if is_alone && !twig.holds_loosely(0, &|node| findings[node].found[unit]) =>
                {
                    *verdict = Verdict::RuledOut;
                }
                _ if is_alone => to_join[unit] = true,
                Verdict::Found(found) => {
                    found.resize(twig.len(), false);
                    found
                        .iter_mut()
                        .zip(&findings)
                        .for_each(|(found, finding)| *found |= finding.found[unit]);
                }
                _ => {}
            }
        }
        if strategy.has_ids() && twig.is_worth_joining() && to_join.contains(&true) {
            let records = twig.join(&mut reader, &findings, &to_join)?;
            for member in members.iter().filter(|member| member.is_alone) {
                match records[member.unit] {
                    Some(count) => outcome.records += count,
                    None => verdicts[member.group] = Verdict::RuledOut,
                }
            }
        }
        outcome.bytes_read += reader.bytes_read;
        Some(())
    }
}
