//! Rule: an export that has no DataGuide reads its input once, and keeps the records until their shape is known, unless
//! a second reading costs less.

use xcleave_partitioner::Collection;

use crate::Settings;

/// A pipe cannot be read again, and a compressed file would be decoded again. The records of a plain file are worth
/// keeping only while the system can hold their temporary file in memory.
pub fn keeps_records(collection: &Collection, settings: &Settings) -> bool {
    collection.plain_length().is_none_or(|length| length <= settings.memory / 2)
}
