//! Look-ups in files that must be decoded: they read little, and believe nothing stale or damaged.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use xcleave_xml::ThreadPool;
use xcleave_xml::input::{Compression, Compressor};

use crate::sandbox::Sandbox;

const RECORDS: u64 = 40_000;
const LOOK_UP: &str = "//r[@n = (17000, 39999)]/string()";
const PARTS: [&str; 2] = ["--part-size", "8KiB"];

/// A text that does not compress well.
fn value(n: u64) -> String {
    format!("é{:x}", u128::from(n).wrapping_mul(0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C835))
}

fn document() -> String {
    let lines: String = (0..RECORDS).map(|n| format!("<r n=\"{n}\">{}</r>\n", value(n))).collect();
    format!("<all>\n{lines}</all>\n")
}

fn found() -> String {
    format!("{}\n{}\n", value(17_000), value(39_999))
}

/// A member, stream or frame for each `piece` bytes.
fn compress(bytes: &[u8], compression: Compression, piece: usize) -> Vec<u8> {
    let compress = |piece| {
        let mut out = Compressor::new(Vec::new(), compression, "", &ThreadPool::single()).unwrap();
        out.write_all(piece).and_then(|()| out.finish()).unwrap()
    };
    bytes.chunks(piece).flat_map(compress).collect()
}

fn indexed_gzip() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("a.gz", compress(document().as_bytes(), Compression::Gzip, usize::MAX));
    index(&sandbox, "a.gz");
    sandbox
}

fn index(sandbox: &Sandbox, input: &str) {
    sandbox.run(&[&["index", input][..], &PARTS].concat()).ok();
}

fn explain(sandbox: &Sandbox, input: &str) -> String {
    sandbox.run(&["explain", LOOK_UP, input]).ok()
}

fn has_points(sandbox: &Sandbox, input: &str) -> bool {
    explain(sandbox, input).contains(" parts, decoded from the nearest of ")
}

/// The files with restart points, of all entries.
fn stored_points(sandbox: &Sandbox) -> Vec<PathBuf> {
    let entries = fs::read_dir(sandbox.cache()).unwrap();
    entries.map(|entry| entry.unwrap().path().join("restarts")).filter(|it| it.exists()).collect()
}

/// The bytes that a query reads from all files. Linux adds those of a child to the figure of its parent.
#[cfg(target_os = "linux")]
fn bytes_read(sandbox: &Sandbox, query: &str, input: &str) -> u64 {
    let line = format!("xcleave query '{query}' {input} > /dev/null; grep rchar /proc/$$/io");
    sandbox.shell(&line).ok().trim_start_matches("rchar: ").trim().parse().unwrap()
}

#[test]
fn a_look_up_decodes_only_around_what_it_finds() {
    let (sandbox, text) = (Sandbox::new(), document());
    let declared = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{text}");
    let latin1 = encoding_rs::WINDOWS_1252.encode(&declared).0;
    for (name, bytes, compression, piece) in [
        ("a.gz", text.as_bytes(), Compression::Gzip, usize::MAX),
        ("members.gz", text.as_bytes(), Compression::Gzip, 65_280),
        ("a.bz2", text.as_bytes(), Compression::Bzip2, 100_000),
        ("a.zst", text.as_bytes(), Compression::Zstd, 100_000),
        ("a.xz", text.as_bytes(), Compression::Xz, 100_000),
        ("latin1.gz", &latin1, Compression::Gzip, usize::MAX),
        ("latin1.xml", &latin1, Compression::None, usize::MAX),
    ] {
        let stored = compress(bytes, compression, piece);
        sandbox.write(name, &stored);
        index(&sandbox, name);
        assert!(has_points(&sandbox, name), "{name}");
        for jobs in ["1", "3"] {
            assert_eq!(sandbox.run(&["query", LOOK_UP, name, "-j", jobs]).ok(), found(), "{name}");
        }
        let all = sandbox.run(&["query", "/", name, "-j", "3"]).ok();
        assert!(all.trim_end() == text.trim_end(), "{name}");
        #[cfg(target_os = "linux")]
        {
            let [early, late] =
                ["//r[@n = 1]", "//r[@n = 39999]"].map(|query| bytes_read(&sandbox, query, name));
            assert!(late < early + stored.len() as u64 / 4, "{name}: {early} and {late}");
        }
    }
}

#[test]
fn one_frame_is_decoded_from_its_start() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zst", compress(document().as_bytes(), Compression::Zstd, usize::MAX));
    index(&sandbox, "a.zst");
    assert!(explain(&sandbox, "a.zst").contains(" parts, decoded from the start\n"));
    assert_eq!(sandbox.run(&["query", LOOK_UP, "a.zst"]).ok(), found());
}

#[test]
fn each_file_of_a_folder_has_its_points() {
    let (sandbox, text) = (Sandbox::new(), document());
    sandbox.write("in/a.xml.gz", compress(text.as_bytes(), Compression::Gzip, usize::MAX));
    sandbox.write("in/b.xml.zst", compress(text.as_bytes(), Compression::Zstd, 100_000));
    index(&sandbox, "in");
    assert!(has_points(&sandbox, "in") && stored_points(&sandbox).len() == 2);
    assert_eq!(sandbox.run(&["query", LOOK_UP, "in"]).ok(), found().repeat(2));
}

#[test]
fn the_points_of_another_version_are_not_used() {
    let sandbox = indexed_gzip();
    let path = stored_points(&sandbox).remove(0);
    let stale = fs::read(&path).unwrap();
    // The same text gives the same partition.
    sandbox.write("a.gz", compress(document().as_bytes(), Compression::Gzip, 70_000));
    assert_eq!(sandbox.run(&[&["query", LOOK_UP, "a.gz"][..], &PARTS].concat()).ok(), found());
    assert!(has_points(&sandbox, "a.gz"));
    fs::write(&path, stale).unwrap();
    assert!(!has_points(&sandbox, "a.gz"));
    assert_eq!(sandbox.run(&["query", LOOK_UP, "a.gz"]).ok(), found());
}

#[test]
fn damaged_points_are_rebuilt() {
    let sandbox = indexed_gzip();
    let path = stored_points(&sandbox).remove(0);
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes[8] += 1,
        |bytes| bytes[100] ^= 1,
        |bytes| _ = bytes.pop(),
        // Only the states, which follow the list.
        |bytes| bytes.iter_mut().skip(1000).step_by(500).for_each(|byte| *byte ^= 1),
    ];
    for damage in damages {
        let mut bytes = fs::read(&path).unwrap();
        damage(&mut bytes);
        fs::write(&path, bytes).unwrap();
        let outcome = sandbox.run(&["query", LOOK_UP, "a.gz"]).ends(0, &["was damaged"]);
        assert_eq!(outcome.stdout, found());
        assert_eq!(sandbox.run(&[&["query", LOOK_UP, "a.gz"][..], &PARTS].concat()).ok(), found());
        assert!(has_points(&sandbox, "a.gz"));
    }
}

#[test]
fn index_adds_points_to_an_entry_that_has_none() {
    let sandbox = indexed_gzip();
    let path = stored_points(&sandbox).remove(0);
    fs::remove_file(&path).unwrap();
    let names = || fs::read_dir(path.parent().unwrap()).unwrap().map(|it| it.unwrap().path());
    let kept: Vec<_> = names().collect();
    let plan = explain(&sandbox, "a.gz");
    assert!(plan.contains("decoded from the start") && plan.contains("index lup"), "{plan}");
    assert_eq!(sandbox.run(&["query", LOOK_UP, "a.gz"]).ok(), found());
    index(&sandbox, "a.gz");
    assert!(has_points(&sandbox, "a.gz"));
    assert!(kept.iter().all(|file| file.exists()) && names().count() == kept.len() + 1);
}

#[test]
fn an_update_keeps_no_text_of_its_input_in_the_points() {
    let sandbox = indexed_gzip();
    let update = |output: &[&str]| {
        sandbox.run(&[&["update", "delete node //r[@n > 9000]", "a.gz"], output].concat()).ok()
    };
    update(&["-o", "b.xml"]);
    assert_eq!(stored_points(&sandbox).len(), 1);
    update(&["--in-place"]);
    assert_eq!(stored_points(&sandbox).len(), 0);
    for output in ["a.gz", "b.xml"] {
        assert_eq!(sandbox.run(&["query", "count(//r)", output]).ok(), "9001\n");
    }
}
