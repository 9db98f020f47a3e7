//! How every job reads its document.

use std::fs::File;
use std::io::BufReader;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
pub type Reader = quick_xml::Reader<BufReader<File>>;

pub const BLOCK: usize = 1024 * 1024;

pub fn open(path: &str) -> Result<Reader> {
    Ok(Reader::from_reader(BufReader::with_capacity(BLOCK, File::open(path)?)))
}
