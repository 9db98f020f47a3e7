//! Decides whether what the store has of a document can be believed.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use xcleave_xml::project::Detail;
use xcleave_xml::scan::{Kernel, Scanner};

use super::survey::Survey;
use super::{Header, Partition, Recording, codec};
use crate::cutter::LONGEST_RANGE;
use crate::{ChunkPool, Document, Entry, Error, Stamp, Store, Workbench, canonical};

/// A pass brings a partition up to date if at most this share of the document has to be scanned for it.
/// Otherwise it is quicker to record a new one along the way.
const PATIENCE: u64 = 8;
/// The parts that it scans whatever the share.
const LEAST_PATIENCE: u64 = 16;
/// Stored parts that are this many times larger than the run expects might not fit its memory.
const LARGEST_FACTOR: u64 = 16;

/// How a run asks the store for partitions.
#[derive(Clone, Copy, Debug)]
pub struct Consultation<'a> {
    /// The store.
    pub store: &'a Arc<Store>,
    /// The part size of a new partition.
    pub part_size: u64,
    /// Whether a partition of another part size is of no use.
    pub insists_on_part_size: bool,
    /// How many threads may work.
    pub jobs: usize,
    /// The budget, in bytes.
    pub memory: u64,
    /// Counts what is read of the document.
    pub bytes_read: &'a AtomicU64,
}

/// What the store offers a pass over a document.
#[derive(Debug)]
pub enum Found {
    /// Its partition.
    Partition(Arc<Partition>),
    /// To keep the partition that the pass finds.
    Recording(Arc<Recording>),
    /// Nothing.
    Nothing,
}

impl Consultation<'_> {
    /// What there is for a pass. After a small change, that is the partition brought up to date.
    pub fn consult(&self, document: &Arc<Document>) -> Found {
        let Some((entry, stamp)) = self.entry(document) else { return Found::Nothing };
        let stored = Partition::load(&entry);
        let earlier = match self.sort_out(stored, document, stamp) {
            Stored::Present(partition) => return Found::Partition(Arc::new(partition)),
            _ if document.length().is_some_and(|length| length <= self.part_size)
                && entry.names().is_empty() =>
            {
                return Found::Nothing;
            }
            earlier => earlier,
        };
        let recording = || self.recording(document, entry.clone(), stamp, &earlier);
        if let (Stored::Earlier(old), false) = (&earlier, document.is_stream()) {
            let (recording, length) = (recording(), document.length().unwrap_or(0));
            let patience = (length / PATIENCE).max(LEAST_PATIENCE * old.header.part_size);
            // A fault is left to the pass, which gives the results that come before it.
            if let Ok(Some(partition)) = Survey::new(&recording, Some(old), self.bytes_read)
                .run(&mut self.benches(), patience)
            {
                return Found::Partition(Arc::new(partition));
            }
        }
        Found::Recording(recording())
    }

    /// The stored partition, if it is known to be good without reading the document.
    pub fn present(&self, document: &Document) -> Option<Partition> {
        let (entry, stamp) = self.entry(document)?;
        match self.sort_out(Partition::load(&entry), document, stamp) {
            Stored::Present(partition) => {
                document.seen_names.add_stored(&partition);
                Some(partition)
            }
            _ => None,
        }
    }

    /// The partition, which is made if need be, and whether a stored one was of use. `None` if the
    /// document cannot have one. A stream is read to its end if it is made.
    ///
    /// `original` names the file of which the document is an edited copy. What is stored of that is taken over.
    pub fn obtain(
        &self,
        document: &Arc<Document>,
        original: Option<&Path>,
    ) -> Result<Option<(Arc<Partition>, bool)>, Error> {
        let Some((entry, stamp)) = self.entry(document) else { return Ok(None) };
        let original = original
            .and_then(|path| self.store.entry(path))
            .filter(|original| original.source() != entry.source());
        original.iter().for_each(|original| entry.inherit(original, codec::NAME));
        let earlier = match self.sort_out(
            Partition::load(original.as_ref().unwrap_or(&entry)),
            document,
            stamp,
        ) {
            Stored::Present(partition) if original.is_none() => {
                return Ok(Some((Arc::new(partition), true)));
            }
            Stored::Present(partition) => Stored::Earlier(partition),
            earlier => earlier,
        };
        let recording = self.recording(document, entry, stamp, &earlier);
        let old = if let Stored::Earlier(old) = &earlier { Some(old) } else { None };
        let mut survey = Survey::new(&recording, old, self.bytes_read);
        Ok(survey
            .run(&mut self.benches(), u64::MAX)?
            .map(|partition| (Arc::new(partition), survey.reused > 0)))
    }

    fn entry(&self, document: &Document) -> Option<(Entry, Stamp)> {
        let mut source = canonical(document.stored_as.as_ref()?)?;
        // A member's name is data, and must not lead to the path of another input or member.
        source.extend(document.input().member_name().map(|member| {
            member.replace('%', "%25").replace('!', "%21").replace('\\', "%5C").replace('/', "!")
        }));
        Some((self.store.entry_of(source), document.stamp()?))
    }

    fn sort_out(&self, stored: Option<Partition>, document: &Document, stamp: Stamp) -> Stored {
        let Some(partition) = stored else { return Stored::Useless(None) };
        let header = partition.header;
        let fits = match self.insists_on_part_size {
            true => header.part_size == self.part_size(),
            false => header.part_size / LARGEST_FACTOR <= self.part_size,
        };
        if !fits || header.environment != environment(document) {
            Stored::Useless(Some(header.seed))
        } else if !has_sound_tags(&partition, document) {
            partition.entry.discard(codec::NAME);
            Stored::Useless(Some(header.seed))
        } else if header.is_settled && header.stamp == stamp && spans(&partition, document) {
            Stored::Present(partition)
        } else {
            Stored::Earlier(partition)
        }
    }

    fn recording(
        &self,
        document: &Arc<Document>,
        entry: Entry,
        stamp: Stamp,
        stored: &Stored,
    ) -> Arc<Recording> {
        let (seed, part_size) = match stored {
            Stored::Present(old) | Stored::Earlier(old) => (old.header.seed, old.header.part_size),
            Stored::Useless(seed) => {
                (seed.unwrap_or_else(|| RandomState::new().hash_one(0)), self.part_size())
            }
        };
        let header = Header {
            stamp,
            is_settled: stamp.settle(),
            environment: environment(document),
            seed,
            part_size,
            start: document.content_start(),
        };
        Arc::new(Recording {
            document: Arc::clone(document),
            entry: Some(entry),
            header,
            table: Arc::default(),
            records: Default::default(),
        })
    }

    fn part_size(&self) -> u64 {
        self.part_size.clamp(1, LONGEST_RANGE)
    }

    fn benches(&self) -> Vec<Workbench> {
        let pool = ChunkPool::new(self.part_size);
        (0..self.jobs.max(1))
            .map(|_| Workbench::new(Arc::default(), Detail::Nodes, pool.clone(), self.memory))
            .collect()
    }
}

impl Recording {
    /// The part size that the pass must cut with.
    pub fn part_size(&self) -> u64 {
        self.header.part_size
    }
}

/// What a stored partition is worth.
enum Stored {
    /// It is of the document as it is.
    Present(Partition),
    /// It is of a document that was read the same way, and whose parts may still be there.
    Earlier(Partition),
    /// At most its seed, which keeps the keys of other stored files valid.
    Useless(Option<u64>),
}

/// Whether the stored ancestors are start tags, which the projector takes apart unchecked.
fn has_sound_tags(partition: &Partition, document: &Document) -> bool {
    let opens = partition.records.iter().flat_map(|record| &record.opens);
    let tags: HashSet<&str> = opens.map(|element| &*element.tag).collect();
    let mut scanner = Scanner::new(Kernel::chosen(), Arc::clone(&document.dtd), None);
    tags.into_iter().all(|tag| {
        let chunk = scanner.scan_all(tag.as_bytes(), 0);
        let (closed, open) = chunk.loose_tags();
        chunk.fault().is_none()
            && chunk.token_count() == 1
            && closed == 0
            && tag.ends_with('>')
            && open.map(|(offset, _)| offset).eq([0])
    })
}

/// Whether the parts end where the document does, as far as that is known.
fn spans(partition: &Partition, document: &Document) -> bool {
    let Range { start, end } = partition.range(0..partition.len());
    start == document.content_start() && document.length().is_none_or(|length| length == end)
}

/// Hashes the very text from which the DTD was read, so no change to its files can slip by.
fn environment(document: &Document) -> [u8; 32] {
    let (mut hasher, input) = (blake3::Hasher::new(), document.input());
    let mut add =
        |bytes: &[u8]| _ = hasher.update(&(bytes.len() as u64).to_le_bytes()).update(bytes);
    add(input.charset().decoder_name().as_bytes());
    add(&[input.dtd_options().external_entities.into(), input.dtd_options().dtd.is_some().into()]);
    add(&document.prolog);
    for (path, text) in &document.dtd_texts {
        add(path.file_name().unwrap_or_default().as_encoded_bytes());
        add(text.as_bytes());
    }
    // A file can be read in one place of a DTD, and refused in another.
    document.dtd.refusal().into_iter().for_each(|refusal| add(refusal.as_bytes()));
    hasher.finalize().into()
}
