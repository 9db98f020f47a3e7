//! An update of a zip archive changes its members, and nothing else.

use std::fs::File;
use std::io::{Cursor, Read, Write};

use zip::write::{SimpleFileOptions, ZipWriter};
use zip::{CompressionMethod, ZipArchive};

use crate::collections::zip;
use crate::sandbox::Sandbox;

const DELETE: &str = "delete node //gone";
const OLD: &[u8] = b"<r><gone/><kept/></r>";
const NEW: &[u8] = b"<r><kept/></r>";

type Members = Vec<(String, Vec<u8>)>;

/// Not in the order of their names.
fn members(changing: &[u8]) -> Members {
    let members: [(&str, &[u8]); 5] = [
        ("z.xml", changing),
        ("photo.jpg", b"\xFF\xD8\xFF"),
        ("same.xml", NEW),
        ("empty", b""),
        ("d/é.xml", changing),
    ];
    members.map(|(name, bytes)| (name.into(), bytes.into())).into()
}

/// Stored members with their sizes after them, in 64 bits: no reader that streams can tell where they end.
fn archive() -> Vec<u8> {
    let mut archive = ZipWriter::new_stream(Vec::new());
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, bytes) in members(OLD) {
        archive.start_file(name, options.large_file(true).unix_permissions(0o640)).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.set_comment("about").unwrap();
    archive.finish().unwrap().into_inner()
}

/// Reads by the headers before the members alone.
fn streamed(mut archive: impl Read) -> Members {
    let mut members = Members::new();
    while let Some(mut member) = zip::read::read_zipfile_from_stream(&mut archive).unwrap() {
        let mut bytes = Vec::new();
        member.read_to_end(&mut bytes).unwrap();
        members.push((member.name().unwrap().into(), bytes));
    }
    members
}

#[test]
fn any_number_of_members_change_and_the_others_stay() {
    let steps = "[[step]]\nupdate = 'delete node //gone[ends-with(base-uri(), \"z.xml\")]'\n[[step]]\nupdate = 'delete node //gone'";
    let ways: [(&[&str], &str); 8] = [
        (&["update", DELETE, "a.zip", "--in-place"], "a.zip"),
        (&["update", DELETE, "a.zip", "-o", "./a.zip"], "a.zip"),
        (&["update", DELETE, "a.zip", "-o", "b.zip"], "b.zip"),
        (&["update", DELETE, "in/a.kmz", "-o", "b.kmz"], "b.kmz"),
        (&["update", DELETE, "in", "a.zip", "--in-place"], "in/a.kmz"),
        (&["update", DELETE, "a.zip", "a.zip", "--in-place"], "a.zip"),
        (&["run", "onto.toml"], "a.zip"),
        (&["run", "into.toml"], "b.zip"),
    ];
    for (arguments, output) in ways {
        let sandbox = Sandbox::new();
        ["a.zip", "in/a.kmz"].iter().for_each(|name| sandbox.write(name, archive()));
        sandbox.write("onto.toml", format!("input = 'a.zip'\nin-place = true\n{steps}"));
        sandbox.write("into.toml", format!("input = 'a.zip'\noutput = 'b.zip'\n{steps}"));
        sandbox.run(arguments).ok();
        let open = || File::open(sandbox.path(output)).unwrap();
        assert_eq!(streamed(open()), members(NEW), "{arguments:?}");
        let mut listed = ZipArchive::new(open()).unwrap();
        assert_eq!((listed.len(), listed.comment()), (5, &b"about"[..]));
        assert_eq!(
            listed.by_name("z.xml").unwrap().unix_mode().map(|mode| mode & 0o777),
            Some(0o640)
        );
        assert_eq!(listed.by_name("same.xml").unwrap().compression(), CompressionMethod::Stored);
    }
}

#[test]
fn an_archive_without_changes_is_untouched() {
    let sandbox = Sandbox::new();
    sandbox.write("a.zip", archive());
    sandbox.run(&["update", "delete node //r/@none", "a.zip", "--in-place"]).ok();
    assert_eq!(std::fs::read(sandbox.path("a.zip")).unwrap(), archive());
}

#[test]
fn members_of_one_name_and_of_inner_archives_change() {
    let sandbox = Sandbox::new();
    let (inner, same) = (zip(&[("b.xml", OLD), ("a.xml", OLD)]), zip(&[("a.xml", NEW)]));
    let middle = zip(&[("inner.zip", &inner), ("m.xml", OLD)]);
    let members = [
        ("twin.xml", OLD),
        ("b.zip", &inner),
        ("a.zip", &middle),
        ("c.zip", &same),
        ("TWIN.xml", OLD),
    ];
    sandbox.write("a.zip", zip(&members));
    sandbox.run(&["update", DELETE, "a.zip", "--in-place"]).ok();
    assert_eq!(sandbox.run(&["query", "count(//gone), count(//kept)", "a.zip"]).ok(), "0\n8\n");
    let found = streamed(File::open(sandbox.path("a.zip")).unwrap());
    let names: Vec<_> = found.iter().map(|(name, _)| name.as_str()).collect();
    assert_eq!(
        (&names[..], &found[3].1),
        (&["twin.xml", "b.zip", "a.zip", "c.zip", "twin.xml"][..], &same)
    );
    assert_eq!(
        streamed(Cursor::new(&found[1].1)),
        [("b.xml".into(), NEW.into()), ("a.xml".into(), NEW.into())]
    );
}

/// Java takes the sizes after the data to have 32 bits unless the data needs more.
#[test]
fn a_new_archive_has_small_sizes_after_small_data() {
    let sandbox = Sandbox::new();
    sandbox.run(&["query", "<a/>", "-o", "a.xml.zip"]).ok();
    let bytes = std::fs::read(sandbox.path("a.xml.zip")).unwrap();
    let descriptor = bytes.windows(4).position(|mark| mark == b"PK\x07\x08").unwrap();
    assert_eq!(&bytes[descriptor + 16..][..4], b"PK\x01\x02");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_gives_one_plain_message() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--size", "100KB", "-o", "a.zip"]).ok();
    let outputs = ["zip", "gz", "bz2", "xz", "zst", "parquet"]
        .map(|kind| format!("export a.zip -q -o b.{kind}"));
    for command in
        outputs.iter().map(String::as_str).chain(["update 'delete node //name' a.zip --in-place"])
    {
        let stderr = sandbox.shell(&format!("ulimit -f 1; xcleave {command}")).ends(4, &[]).stderr;
        let messages: Vec<_> = stderr.lines().filter(|line| !line.starts_with(' ')).collect();
        let is_plain =
            |line: &str| line.starts_with("error: cannot write") && !line.contains(['{', '"']);
        assert!(
            matches!(messages[..], [only] if is_plain(only) && !only.contains("External")),
            "{command}: {stderr}"
        );
    }
}
