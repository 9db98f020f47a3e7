//! Makes auction-site documents with the structure of the XMark benchmark, of any size and in constant memory.

mod auctions;
mod items;
mod people;
mod prose;
mod random;
mod words;
mod writer;

use std::io::{self, Write};

use writer::RandomWriter;

use crate::format::extension::{self, OutputContent};
use crate::{Error, Handle, Target};

/// Makes an auction-site document with the structure of the XMark benchmark, to try things on.
///
/// ```
/// use xcleave::{Generator, Target};
///
/// let mut document = Vec::new();
/// Generator::new(50_000).seed(7).write(Target::writer(&mut document))?;
/// assert!(document.ends_with(b"</site>\n"));
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Debug)]
pub struct Generator {
    size: u64,
    seed: u64,
    handle: Handle,
}

impl Generator {
    /// A document of about `size` bytes. The smallest one has a few records, in about 12 KB.
    pub fn new(size: u64) -> Generator {
        Generator { size, seed: 0, handle: Handle::new() }
    }

    /// The same size and seed give the same bytes. The default is 0.
    pub fn seed(self, seed: u64) -> Generator {
        Generator { seed, ..self }
    }

    /// A way for another thread to clean up after it.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Writes the document.
    pub fn write(self, target: Target<'_>) -> Result<(), Error> {
        extension::check(target.path(), OutputContent::Document)?;
        self.handle.transact(|files| {
            target.fill(files, |sink| {
                generate(self.size, self.seed, sink)
                    .map_err(|error| Error::system("cannot write the document", error))
            })
        })
    }
}

fn generate(size: u64, seed: u64, out: &mut dyn Write) -> io::Result<()> {
    let counts = RecordCounts::for_size(size);
    let mut xml = RandomWriter::new(seed, out);
    xml.put("<?xml version=\"1.0\" standalone=\"yes\"?>\n");
    xml.open("site");

    xml.open("regions");
    let mut first = 0;
    for (region, count) in counts.regions() {
        xml.records(region, count, |xml, index| items::item(xml, &counts, first + index))?;
        first += count;
    }
    xml.close("regions");

    xml.records("categories", counts.categories, items::category)?;
    xml.records("catgraph", counts.categories, |xml, _| items::edge(xml, &counts))?;
    xml.records("people", counts.people, |xml, id| people::person(xml, &counts, id))?;
    xml.records("open_auctions", counts.open_auctions, |xml, id| auctions::open(xml, &counts, id))?;
    xml.records("closed_auctions", counts.closed_auctions(), |xml, id| {
        auctions::closed(xml, &counts, id)
    })?;
    xml.close("site");
    xml.flush()
}

/// How many records there are of each kind. Fixing these first lets a reference point forward.
struct RecordCounts {
    items: u64,
    categories: u64,
    people: u64,
    open_auctions: u64,
}

impl RecordCounts {
    /// The average size of a document at XMark's scale factor 1, which has the counts below.
    const UNIT_BYTES: u128 = 116_900_000;

    /// Each region with its share of the items, in thousandths.
    const REGIONS: [(&str, u64); 6] = [
        ("africa", 25),
        ("asia", 92),
        ("australia", 101),
        ("europe", 276),
        ("namerica", 460),
        ("samerica", 46),
    ];

    fn for_size(size: u64) -> RecordCounts {
        let scaled = |count: u128| (count * u128::from(size) / Self::UNIT_BYTES) as u64;
        RecordCounts {
            items: scaled(21_750).max(2),
            categories: scaled(1_000).max(1),
            people: scaled(25_500).max(2),
            open_auctions: scaled(12_000).max(1),
        }
    }

    /// Every item is in exactly one auction.
    fn closed_auctions(&self) -> u64 {
        self.items - self.open_auctions
    }

    fn regions(&self) -> [(&'static str, u64); 6] {
        let mut shares = 0;
        Self::REGIONS.map(|(region, share)| {
            let before = self.items * shares / 1000;
            shares += share;
            (region, self.items * shares / 1000 - before)
        })
    }
}
