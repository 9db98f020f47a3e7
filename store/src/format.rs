//! The envelope of every stored file: a magic number, a version, a length and a checksum.

use xcleave_xml::storage::Blob;

/// A kind of stored data, in one version of its layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileFormat {
    /// The first bytes.
    pub magic: [u8; 8],
    /// Raised with every change of the layout or of its meaning.
    pub version: u32,
}

const HEADER: usize = 8 + 4 + 8;

impl FileFormat {
    /// The bytes that [`seal`](Self::seal) adds.
    pub const OVERHEAD: usize = HEADER + blake3::OUT_LEN;

    /// `payload` in its envelope.
    pub fn seal(self, payload: &[u8]) -> Vec<u8> {
        let mut sealed = Vec::with_capacity(payload.len() + Self::OVERHEAD);
        sealed.extend(self.header(payload.len()));
        sealed.extend_from_slice(payload);
        sealed.extend(blake3::hash(payload).as_bytes());
        sealed
    }

    /// The payload of the envelope that starts at `offset` in `file`, if it is sound.
    pub fn read_at(self, file: &Blob, offset: u64) -> Option<Vec<u8>> {
        let mut header = [0; HEADER];
        file.read_at(offset, &mut header).ok()?;
        let length = u64::from_le_bytes(*header.last_chunk()?);
        if length > file.length().ok()? || header[..] != self.header(length as usize) {
            return None;
        }
        let mut payload = vec![0; length as usize + blake3::OUT_LEN];
        let count = file.read_at(offset + HEADER as u64, &mut payload).ok()?;
        let hash = payload.split_off(length as usize);
        (count == payload.len() + hash.len() && blake3::hash(&payload) == hash[..])
            .then_some(payload)
    }

    fn header(self, length: usize) -> Vec<u8> {
        [&self.magic[..], &self.version.to_le_bytes(), &(length as u64).to_le_bytes()].concat()
    }
}

/// A checksum that is fast enough for every block of a large stored file.
pub fn checksum(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_128::oneshot(bytes) as u64
}

/// Whether `stored` is the [`checksum`] of `bytes`, or its first bytes in little-endian order.
#[allow(unexpected_cfgs, reason = "fuzzers set `fuzzing`, and must get behind checksums")]
pub fn has_checksum(bytes: &[u8], stored: &[u8]) -> bool {
    cfg!(fuzzing) || checksum(bytes).to_le_bytes().starts_with(stored)
}
