//! Makes auction-site documents with the structure of the XMark benchmark, of any size and in constant memory.

mod auctions;
mod items;
mod pen;
mod people;
mod prose;
mod random;
mod words;

use std::io::{self, Write};

use pen::Pen;

/// Writes a document of about `size` bytes. The same size and seed give the same bytes.
pub fn generate(size: u64, seed: u64, out: &mut dyn Write) -> io::Result<()> {
    let counts = Counts::for_size(size);
    let mut pen = Pen::new(seed, out);
    pen.put("<?xml version=\"1.0\" standalone=\"yes\"?>\n");
    pen.open("site");

    pen.open("regions");
    let mut first = 0;
    for (region, count) in counts.regions() {
        pen.records(region, count, |pen, index| items::item(pen, &counts, first + index))?;
        first += count;
    }
    pen.close("regions");

    pen.records("categories", counts.categories, items::category)?;
    pen.records("catgraph", counts.categories, |pen, _| items::edge(pen, &counts))?;
    pen.records("people", counts.people, |pen, id| people::person(pen, &counts, id))?;
    pen.records("open_auctions", counts.open_auctions, |pen, id| auctions::open(pen, &counts, id))?;
    pen.records("closed_auctions", counts.closed_auctions(), |pen, id| auctions::closed(pen, &counts, id))?;
    pen.close("site");
    pen.flush()
}

/// How many records there are of each kind. Fixing these first lets a reference point forward.
struct Counts {
    items: u64,
    categories: u64,
    people: u64,
    open_auctions: u64,
}

impl Counts {
    /// The average size of a document at XMark's scale factor 1, which has the counts below.
    const UNIT_BYTES: u128 = 116_900_000;

    /// Each region with its share of the items, in thousandths.
    const REGIONS: [(&str, u64); 6] =
        [("africa", 25), ("asia", 92), ("australia", 101), ("europe", 276), ("namerica", 460), ("samerica", 46)];

    fn for_size(size: u64) -> Counts {
        let scaled = |count: u128| (count * u128::from(size) / Self::UNIT_BYTES) as u64;
        Counts {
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
