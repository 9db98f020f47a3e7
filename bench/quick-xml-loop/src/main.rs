//! Counts the elements of a file with quick-xml on one thread: the baseline of the benchmarks.

use std::error::Error;
use std::fs::File;
use std::io::BufReader;

use quick_xml::Reader;
use quick_xml::events::Event;

const BLOCK: usize = 1024 * 1024;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("name the XML file to read")?;
    println!("{}", count_elements(File::open(path)?)?);
    Ok(())
}

fn count_elements(file: File) -> quick_xml::Result<u64> {
    let mut events = Reader::from_reader(BufReader::with_capacity(BLOCK, file));
    let mut scratch = Vec::new();
    let mut count = 0;
    loop {
        scratch.clear();
        let event = events.read_event_into(&mut scratch)?;
        if matches!(event, Event::Eof) {
            return Ok(count);
        }
        count += u64::from(matches!(event, Event::Start(_) | Event::Empty(_)));
    }
}
