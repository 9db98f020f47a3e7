//! Compressed inputs and outputs.

use std::io::{Cursor, Read, Write};

use xcleave_xml::input::Compression::{self, Bzip2, Gzip, Xz, Zip, Zstd};
use xcleave_xml::input::{ArchiveUpdate, Compressor, Input, InputOptions};
use xcleave_xml::{FaultKind, ThreadPool};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::streams::{failure, open, open_all, recovering, text_of};
use crate::threads::{occupy, pool};

fn document(records: u64) -> String {
    let record = |n: u64| format!("<b>{:x}</b>\n", n.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    format!("<a>{}</a>", (0..records).map(record).collect::<String>())
}

fn compress(text: &str, compression: Compression) -> Vec<u8> {
    let mut compressor =
        Compressor::new(Vec::new(), compression, "test.zip", &ThreadPool::default()).unwrap();
    compressor.write_all(text.as_bytes()).unwrap();
    compressor.finish().unwrap()
}

fn read(bytes: &[u8]) -> String {
    text_of(&open(bytes, &InputOptions::default())).unwrap()
}

#[test]
fn files_are_recognised_by_content_and_read_twice() {
    let text = document(100);
    for compression in [Compression::None, Gzip, Bzip2, Zstd, Xz, Zip] {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&compress(&text, compression)).unwrap();
        let input = Input::open(file.path(), &InputOptions::default()).unwrap().remove(0);
        assert_eq!(input.compression(), compression);
        assert_eq!(input.plain_blob().is_some(), compression == Compression::None);
        assert_eq!([text_of(&input).unwrap(), text_of(&input).unwrap()], [&*text, &text]);
    }
}

#[test]
fn concatenated_streams_are_one_input() {
    for compression in [Gzip, Bzip2, Zstd, Xz] {
        let streams = ["<a>", "", "text", "</a>"].map(|text| compress(text, compression));
        assert_eq!(read(&streams.concat()), "<a>text</a>", "{compression}");
    }
    for compression in [Gzip, Bzip2] {
        assert_eq!(read(&[compress("<a/>", compression), vec![0; 512]].concat()), "<a/>");
    }
}

#[test]
fn blocks_that_were_compressed_apart_read_as_one() {
    let text = document(45_000);
    let gzip = compress(&text, Gzip);
    let first_member = std::io::read_to_string(flate2::read::GzDecoder::new(&gzip[..])).unwrap();
    assert!(first_member == text);
    assert!(read(&compress(&text, Bzip2)) == text);
}

#[test]
fn one_bzip2_stream_is_cut_into_its_blocks() {
    let text = document(30_000);
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    let bytes = encoder.finish().unwrap();
    assert!(read(&bytes) == text);

    let salvaged = text_of(&open(&bytes[..bytes.len() / 2], &recovering())).unwrap();
    let records = salvaged.strip_suffix("</a>").unwrap();
    assert!(records.len() > 200_000 && records.ends_with("</b>") && text.starts_with(records));
}

/// A block's header maps the bytes in use, sixteen to a word. These make three words of it a marker.
#[test]
fn a_false_bzip2_marker_is_seen_through() {
    let words = [0x3141u16, 0x5926, 0x5359].into_iter().zip([0x20u8, 0x30, 0x40]);
    let used = words.flat_map(|(word, base)| {
        (0..16)
            .filter(move |bit| word & (0x8000 >> bit) != 0)
            .map(move |bit| char::from(base + bit))
    });
    let text = used.collect::<String>().repeat(3);
    let bytes = compress(&text, Bzip2).repeat(2);
    assert_eq!(read(&bytes), text.repeat(2));
    assert_eq!(failure(&bytes[..bytes.len() - 15]).0.kind, FaultKind::Truncated);
}

#[test]
fn truncation_and_damage_are_faults() {
    for compression in [Gzip, Bzip2, Zstd, Xz, Zip] {
        let mut bytes = compress(&document(10), compression);
        for length in 6..bytes.len() {
            let (fault, _) = failure(&bytes[..length]);
            assert!(fault.message.contains("truncated"), "{compression} at {length}: {fault}");
        }
        let middle = bytes.len() / 3;
        bytes[middle] ^= 0x10;
        assert!(failure(&bytes).0.message.contains(&compression.to_string()));
    }
}

#[test]
fn an_archive_is_a_collection_and_keeps_its_other_members() {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in
        [("b.xml", "<b/>"), ("notes.txt", "<"), ("__MACOSX/._b.xml", "?"), ("a/a.XML", "<a/>")]
    {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    let members = |bytes: &[u8]| open_all(bytes, &InputOptions::default()).unwrap();
    let listing = |inputs: &[Input]| {
        inputs
            .iter()
            .map(|it| format!("{} {}", it.name(), text_of(it).unwrap()))
            .collect::<Vec<_>>()
    };
    let inputs = members(archive.finish().unwrap().get_ref());
    assert_eq!(listing(&inputs), ["test/a/a.XML <a/>", "test/b.xml <b/>"]);

    let (mut update, mut rewritten) = (ArchiveUpdate::default(), Vec::new());
    update.begin(&inputs[1]).unwrap();
    update.write_all(b"<new/>").unwrap();
    update.end(true).unwrap();
    update.finish(&mut rewritten).unwrap();
    assert_eq!(listing(&members(&rewritten)), ["test/a/a.XML <a/>", "test/b.xml <new/>"]);
    assert_eq!(zip::ZipArchive::new(Cursor::new(rewritten)).unwrap().len(), 4);
}

#[test]
fn compressed_data_needs_no_idle_worker() {
    let text = document(45_000);
    for (compression, jobs) in [(Gzip, 1), (Gzip, 3), (Bzip2, 1), (Bzip2, 3), (Zip, 3)] {
        let options = InputOptions { threads: pool(jobs), ..InputOptions::default() };
        let _busy = occupy(&options.threads);
        let mut out =
            Compressor::new(Vec::new(), compression, "test.zip", &options.threads).unwrap();
        out.write_all(text.as_bytes()).unwrap();
        assert!(text_of(&open(&out.finish().unwrap(), &options)).unwrap() == text, "{compression}");
    }
}

#[test]
fn a_stalled_pipe_holds_up_neither_what_has_arrived_nor_a_worker() {
    let text = document(45_000);
    for compression in [Gzip, Bzip2, Zstd] {
        let options = InputOptions { threads: pool(2), ..InputOptions::default() };
        let (stalled, _open_end) = std::io::pipe().unwrap();
        let pipe = Cursor::new(compress(&text, compression).repeat(2)).chain(stalled);
        let inputs = Input::from_stream("test", Box::new(pipe), &options).unwrap();
        let (mut reader, mut arrived) = (inputs[0].reader().unwrap(), vec![0; text.len()]);
        reader.read_exact(&mut arrived).unwrap();
        assert!(arrived == text.as_bytes(), "{compression}");
        drop(occupy(&options.threads));
    }
}
