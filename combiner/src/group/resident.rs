//! The groups that fit in memory: those that appear first.

use std::sync::Arc;

use hashbrown::HashTable;

use super::GroupSettings;
use super::accumulator::Accumulator;
use super::keys::KeyList;
use crate::storage::{MemoryReservation, ReservationKind};

/// The bytes of the hash table for each group that there is room for, at its emptiest.
const TABLE_SIZE: usize = 12;

pub(super) struct ResidentGroups {
    spec: Arc<GroupSettings>,
    keys: KeyList,
    numbers: HashTable<u32>,
    /// For each group and column.
    accumulators: Vec<Accumulator>,
    /// The memory that the accumulators point to.
    heap: usize,
    reservation: MemoryReservation,
    /// Once a group is refused all later ones are, so that the order of first appearance holds.
    is_closed: bool,
}

impl ResidentGroups {
    pub fn new(spec: &Arc<GroupSettings>) -> Self {
        Self {
            spec: Arc::clone(spec),
            keys: KeyList::default(),
            numbers: HashTable::new(),
            accumulators: Vec::new(),
            heap: 0,
            reservation: spec.storage.budget().reserve(ReservationKind::Pinned),
            is_closed: false,
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The number of the group with these keys, unless it is new and there is no room.
    pub fn find_or_add(&mut self, hash: u64, values: &[u8]) -> Option<usize> {
        let candidates = self.numbers.iter_hash(hash).map(|&number| number as usize);
        let is_match = |&number: &usize| {
            let (own_hash, own) = self.keys.get(number);
            own_hash == hash && self.spec.keys.are_equal(own, values)
        };
        candidates.filter(is_match).min().or_else(|| self.add(hash, values))
    }

    pub fn values(&self, number: usize) -> &[u8] {
        self.keys.get(number).1
    }

    #[inline]
    pub fn accumulators(&mut self, number: usize) -> &mut [Accumulator] {
        let width = self.spec.columns.len();
        &mut self.accumulators[number * width..][..width]
    }

    /// Notes that the accumulators have come to point to more memory.
    #[inline]
    pub fn note_growth(&mut self, growth: usize) {
        if growth > 0 {
            self.heap += growth;
            self.reservation
                .set(self.memory(self.keys.entries.capacity(), self.keys.bytes.capacity()));
        }
    }

    fn add(&mut self, hash: u64, values: &[u8]) -> Option<usize> {
        let number = self.len();
        self.is_closed =
            self.is_closed || number == u32::MAX as usize || !self.make_room(values.len());
        if self.is_closed {
            return None;
        }
        self.keys.push(hash, values);
        self.numbers
            .insert_unique(hash, number as u32, |&number| self.keys.entries[number as usize].0);
        self.accumulators.extend(self.spec.columns.iter().map(Accumulator::new));
        Some(number)
    }

    fn make_room(&mut self, key_len: usize) -> bool {
        let grown = |needed: usize, capacity: usize| {
            if needed <= capacity { capacity } else { needed + needed / 4 }
        };
        let KeyList { bytes, entries } = &self.keys;
        let groups = grown(entries.len() + 1, entries.capacity());
        let key_bytes = grown(bytes.len() + key_len, bytes.capacity());
        // One byte more than is held, so that the budget is asked even if only the accumulators have grown.
        let is_granted =
            self.reservation.try_set(self.memory(groups, key_bytes) + usize::from(self.heap > 0));
        if is_granted {
            self.keys.entries.reserve_exact(groups - self.keys.len());
            self.keys.bytes.reserve_exact(key_bytes - self.keys.bytes.len());
            self.accumulators
                .reserve_exact(groups * self.spec.columns.len() - self.accumulators.len());
        }
        is_granted
    }

    fn memory(&self, groups: usize, key_bytes: usize) -> usize {
        let each = size_of::<(u64, usize)>()
            + TABLE_SIZE
            + self.spec.columns.len() * size_of::<Accumulator>();
        groups * each + key_bytes + self.heap
    }
}
