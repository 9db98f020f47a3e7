//! Hashes the names on the way to each node, so that equal paths can be counted without a look at the tokens.
//!
//! The hashes have 64 bits and a seed that is random for each process. They are never stored.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::quality::RandomState;

/// The hash of a path, from the elements that start outside the chunk to an element, a comment or an instruction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PathHash(u64);

/// What a name, or a namespace declaration as it is written, adds to a hash.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NameHash(u64);

/// Stands for the path of a node in its chunk, the namespace declarations on that path, and the names of the node's
/// attributes in any order.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
pub(crate) struct Signature {
    pub hash: u64,
    /// The index of the node's first token.
    pub token: u32,
}

impl NameHash {
    pub const ZERO: Self = Self(0);

    pub fn of(written: &str) -> Self {
        static SEED: LazyLock<RandomState> = LazyLock::new(RandomState::default);
        Self(SEED.hash_one(written))
    }

    /// That of both, in any order.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl PathHash {
    /// One step further.
    #[inline(always)]
    pub fn child(self, name: NameHash) -> Self {
        Self((self.0 ^ name.0).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29))
    }

    /// That of the node at its end, which has these attributes and starts with this token.
    #[inline(always)]
    pub fn signature(self, attributes: NameHash, token: u32) -> Signature {
        Signature { hash: self.0.wrapping_add(attributes.0), token }
    }
}
