//! Finds the groups of units in which a pattern may match.

use std::ops::Range;

use xcleave_static_analyzer::pattern::Pattern;

use crate::probe::Probe;
use crate::twig::Twig;
use crate::volume::IndexVolume;
use crate::{Index, UnitKey};

/// What a search did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SearchStats {
    /// The bytes of the index that it read.
    pub bytes_read: u64,
    /// The records that the twig join found.
    pub records: u64,
}

/// What is known of a group so far.
#[derive(Clone)]
enum GroupState {
    /// One of its units is not indexed, or is opaque.
    Unknown,
    /// For each node of the pattern, whether it has a match in the group.
    Found(Vec<bool>),
    RuledOut,
}

/// One unit of a group.
struct GroupUnit {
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
    ) -> SearchStats {
        let (twig, locations) = (Twig::new(pattern), self.locate(keys));
        let mut states = vec![GroupState::Found(Vec::new()); groups.len()];
        let mut members: Vec<Vec<GroupUnit>> = self.volumes.iter().map(|_| Vec::new()).collect();
        for (group, units) in groups.iter().enumerate() {
            for &location in &locations[units.clone()] {
                match location.filter(|&(volume, unit)| !self.volumes[volume].head.units[unit].1) {
                    Some((volume, unit)) => {
                        members[volume].push(GroupUnit { group, unit, is_alone: units.len() == 1 })
                    }
                    None => states[group] = GroupState::Unknown,
                }
            }
        }
        let (mut outcome, mut damaged) = (SearchStats::default(), Vec::new());
        for (volume, members) in self.volumes.iter().zip(&members) {
            outcome.bytes_read += volume.head_length();
            let is_sound = members.is_empty()
                || self.search_in(volume, pattern, members, &mut states, &mut outcome).is_some();
            if !is_sound {
                members.iter().for_each(|member| states[member.group] = GroupState::Unknown);
                damaged.push(volume.name.clone());
            }
        }
        self.volumes.retain(|volume| !damaged.contains(&volume.name));
        damaged.iter().for_each(|name| self.entry.discard(name));
        let mut states = states.into_iter();
        groups.retain(|_| match states.next() {
            Some(GroupState::RuledOut) => false,
            Some(GroupState::Found(found)) => {
                twig.may_hold(0, &|node| found.get(node) != Some(&false))
            }
            _ => true,
        });
        outcome
    }

    fn search_in(
        &self,
        volume: &IndexVolume,
        pattern: &Pattern,
        members: &[GroupUnit],
        states: &mut [GroupState],
        outcome: &mut SearchStats,
    ) -> Option<()> {
        let (twig, strategy, mut reader) =
            (Twig::new(pattern), self.definition().strategy, volume.reader());
        let matches = Probe::run(&mut reader, strategy, pattern)?;
        // Identifiers count within a unit, so only a group of one is joined.
        let mut to_join = vec![false; volume.head.units.len()];
        for &GroupUnit { group, unit, is_alone } in members {
            match &mut states[group] {
                state if is_alone && !twig.may_hold(0, &|node| matches[node].found[unit]) => {
                    *state = GroupState::RuledOut;
                }
                _ if is_alone => to_join[unit] = true,
                GroupState::Found(found) => {
                    found.resize(twig.len(), false);
                    for (found, node_matches) in found.iter_mut().zip(&matches) {
                        *found |= node_matches.found[unit];
                    }
                }
                _ => {}
            }
        }
        if strategy.has_ids() && twig.is_worth_joining() && to_join.contains(&true) {
            let records = twig.join(&mut reader, &matches, &to_join)?;
            for member in members.iter().filter(|member| member.is_alone) {
                match records[member.unit] {
                    Some(count) => outcome.records += count,
                    None => states[member.group] = GroupState::RuledOut,
                }
            }
        }
        outcome.bytes_read += reader.bytes_read;
        Some(())
    }
}
