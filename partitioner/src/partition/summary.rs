//! Keeps the whole DataGuide of a file, with bytes, types and samples, beside its partition.

use xcleave_dataguide::Guide;

use super::Partition;
use crate::Format;

const NAME: &str = "dataguide";
const FORMAT: Format = Format { magic: *b"XCLGUIDE", version: 2 };

impl Partition {
    /// The DataGuide that a run has stored of this very content.
    pub fn load_summary(&self) -> Option<Guide> {
        Guide::from_bytes(self.entry.read(NAME, FORMAT)?.strip_prefix(&self.content_key())?)
    }

    /// Stores the DataGuide of its document.
    pub fn save_summary(&self, guide: &Guide) {
        let mut stored = self.content_key().to_vec();
        guide.put(&mut stored);
        if let Err(error) = self.entry.write(NAME, FORMAT, &stored) {
            self.entry.note_failure(&error);
        }
    }

    /// Removes a stored DataGuide that is of other content, and so has samples of that.
    pub fn purge_summary(&self) {
        if self
            .entry
            .read(NAME, FORMAT)
            .is_some_and(|stored| !stored.starts_with(&self.content_key()))
        {
            self.entry.erase(NAME);
        }
    }

    /// The entry outlives edits of the file, and this does not.
    fn content_key(&self) -> [u8; blake3::OUT_LEN] {
        let mut hasher = blake3::Hasher::new();
        self.parts().for_each(|part| _ = hasher.update(&part.key().0.to_le_bytes()));
        hasher.finalize().into()
    }
}
