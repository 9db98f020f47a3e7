//! Restart points: from each of them, a decoder gives the text that it gives from the start.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use encoding_rs::{Encoding, ISO_2022_JP, SHIFT_JIS, WINDOWS_1252};
use fastrand::Rng;
use xcleave_xml::input::{
    Input, InputOptions, RestartLog, RestartPoint, RestartPoints, SkippingReader,
};
use xcleave_xml::storage::Blob;

use crate::threads::{occupy, pool};

const SPACING: u64 = 2000;

/// About 350 KB of records, with these words in them.
fn document(encoding: &str, words: &[&str]) -> String {
    let mut random = Rng::with_seed(1);
    let record =
        |_| format!("<b>{} {:x}</b>\n", words[random.usize(..words.len())], random.u32(..));
    let records: String = (0..16_000).map(record).collect();
    format!("<?xml version='1.0' encoding='{encoding}'?><a>{records}</a>")
}

/// Pieces of odd lengths, and an empty one.
fn pieces(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let (first, rest) = bytes.split_at(100_001);
    [first, &[]].into_iter().chain(rest.chunks(20_011))
}

fn gzip(bytes: &[u8], level: u32) -> Vec<u8> {
    let builder = flate2::GzBuilder::new().filename("a.xml").extra(*b"BC\x02\0..");
    let mut encoder = builder.write(Vec::new(), flate2::Compression::new(level));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

/// One stream with a block for each 30 KB.
fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = liblzma::write::XzEncoder::new(Vec::new(), 0);
    for block in bytes.chunks(30_000) {
        encoder.write_all(block).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

/// A frame after a skippable one, as `pzstd` writes them.
fn zstd(bytes: &[u8]) -> Vec<u8> {
    [&b"\x50\x2A\x4D\x18\x04\0\0\0size"[..], &zstd::encode_all(bytes, 1).unwrap()].concat()
}

fn joined(bytes: &[u8], compress: impl Fn(&[u8]) -> Vec<u8>, padding: usize) -> Vec<u8> {
    pieces(bytes).flat_map(|piece| [compress(piece), vec![0; padding]].concat()).collect()
}

/// A file, and the points that one reading of it has logged.
struct Logged {
    file: Arc<File>,
    text: Vec<u8>,
    points: Vec<(RestartPoint, Vec<u8>)>,
}

impl Logged {
    fn new(stored: &[u8], expected: &str) -> Self {
        let mut file = Arc::new(tempfile::tempfile().unwrap());
        file.write_all(stored).unwrap();
        let mut logged = Self { file, text: Vec::new(), points: Vec::new() };
        let (log, points) = (RestartLog::default(), Arc::new(Mutex::new(Vec::new())));
        let kept = Arc::clone(&points);
        log.start(SPACING, move |point, state| kept.lock().unwrap().push((point, state.to_vec())));
        logged.input(2).logging_reader(&log).unwrap().read_to_end(&mut logged.text).unwrap();
        assert!(logged.text == expected.as_bytes());
        logged.points = points.lock().unwrap().clone();
        logged
    }

    fn input(&self, jobs: usize) -> Arc<Input> {
        let options = InputOptions { threads: pool(jobs), ..InputOptions::default() };
        let blob = Blob::File(Arc::clone(&self.file));
        Arc::new(Input::from_blob("test".as_ref(), blob, &options).unwrap().remove(0))
    }

    /// A reader for which the states are lost that `is_lost` says.
    fn reader(
        &self,
        input: &Arc<Input>,
        ranges: &[Range<u64>],
        is_lost: fn(usize) -> bool,
    ) -> SkippingReader {
        let (points, states): (_, Vec<_>) = self.points.iter().cloned().unzip();
        let state = move |index: usize| (!is_lost(index)).then(|| states[index].clone());
        let points = RestartPoints::new(points, self.text.len() as u64, state);
        SkippingReader::new(Arc::clone(input), points, ranges.iter().cloned())
    }

    #[track_caller]
    fn check(&self, reader: &mut SkippingReader, range: Range<u64>, name: &str) {
        let mut read = Vec::new();
        reader.move_to(range.start);
        let outcome = reader.take(range.end - range.start).read_to_end(&mut read);
        let expected = &self.text[range.start as usize..self.text.len().min(range.end as usize)];
        assert!(outcome.is_ok() && read == expected, "{name} {range:?}: {outcome:?}");
    }

    /// Reads random ranges, some of them unannounced, and then from each point with all bytes before that destroyed.
    fn check_all(&self, name: &str) {
        let (mut random, length) = (Rng::with_seed(2), self.text.len() as u64);
        for (jobs, longest) in [(1, 9_000), (2, 300), (3, 90_000), (3, length)] {
            let mut starts: Vec<u64> = (0..12).map(|_| random.u64(..length)).collect();
            starts.sort_unstable();
            let ranges: Vec<_> = starts.iter().map(|&at| at..at + random.u64(..longest)).collect();
            let announced: Vec<_> = ranges.iter().filter(|_| random.u8(..4) > 0).cloned().collect();
            let (input, loses_states) = (self.input(jobs), jobs == 2);
            let _busy = (longest == length).then(|| occupy(input.threads()));
            let is_lost: fn(usize) -> bool =
                if loses_states { |it| it % 2 == 0 } else { |_| false };
            let mut reader = self.reader(&input, &announced, is_lost);
            for range in ranges.into_iter().filter(|_| random.u8(..4) > 0) {
                self.check(&mut reader, range, name);
            }
        }
        let input = self.input(1);
        for (point, _) in &self.points {
            (&*self.file).seek(SeekFrom::Start(0)).unwrap();
            (&*self.file).write_all(&vec![0xAA; point.bit as usize / 8]).unwrap();
            let range = point.offset..point.offset + 70_000;
            self.check(&mut self.reader(&input, &[], |_| false), range, name);
        }
    }
}

#[test]
fn each_format_restarts_as_it_is_shipped() {
    let text = document("UTF-8", &["pen", "lamp", "Größe"]);
    let bytes = text.as_bytes();
    for (name, stored, least_points) in [
        ("gzip", gzip(bytes, 6), 2),
        ("gzip, stored", gzip(bytes, 0), 4),
        ("gzip members", joined(bytes, |piece| gzip(piece, 6), 0), 12),
        ("padded gzip members", joined(bytes, |piece| gzip(piece, 0), 7), 12),
        ("bzip2", bzip2(bytes), 3),
        ("bzip2 streams", joined(bytes, bzip2, 0), 12),
        ("zstd frames", joined(bytes, zstd, 0), 12),
        ("xz blocks", xz(bytes), 11),
        ("padded xz streams", joined(bytes, xz, 8), 15),
    ] {
        let logged = Logged::new(&stored, &text);
        assert!(logged.points.len() >= least_points, "{name}: {}", logged.points.len());
        logged.check_all(name);
    }
}

#[test]
fn the_members_of_bgzip_need_no_state() {
    let text = document("UTF-8", &["pen"]);
    let stored: Vec<u8> = text.as_bytes().chunks(9_000).flat_map(|it| gzip(it, 6)).collect();
    let points = Logged::new(&stored, &text).points;
    assert_eq!(points.len(), (text.len() - 1) / 9_000);
    assert!(points.iter().all(|(_, state)| state.is_empty()));
}

#[test]
fn one_frame_is_decoded_from_its_start() {
    let text = document("UTF-8", &["pen"]);
    let logged = Logged::new(&zstd(text.as_bytes()), &text);
    assert_eq!(logged.points, []);
    logged.check_all("one frame");
}

#[test]
fn other_encodings_restart_between_characters() {
    let legacy = |encoding: &'static Encoding, words: &[&str]| {
        let text = document(encoding.name(), words);
        (encoding.name(), encoding.encode(&text).0.into_owned(), text)
    };
    let utf16 = |name, unit: fn(u16) -> [u8; 2]| {
        let text = format!("\u{FEFF}{}", document("UTF-16", &["😀😀😀😀", "é"]));
        (name, text.encode_utf16().flat_map(unit).collect(), text)
    };
    for (name, bytes, text) in [
        legacy(WINDOWS_1252, &["Größe", "€"]),
        legacy(SHIFT_JIS, &["表示する文字", "ソ"]),
        legacy(ISO_2022_JP, &["表示する文字", "¥‾"]),
        utf16("UTF-16LE", u16::to_le_bytes),
        utf16("UTF-16BE", u16::to_be_bytes),
    ] {
        let frames = bytes.chunks(5_003).flat_map(zstd).collect();
        for stored in [frames, bytes] {
            let logged = Logged::new(&stored, &text);
            assert!(!logged.points.is_empty(), "{name}");
            logged.check_all(name);
        }
    }
}
