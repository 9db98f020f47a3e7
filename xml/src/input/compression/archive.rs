//! The XML files in a zip archive.

use std::io::{self, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::Compression;
use super::ahead::Ahead;
use super::read::{Classified, classify};
use crate::Fault;
use crate::input::source::{FileCursor, Stream};
use crate::input::{Charset, HEAD_LENGTH, into_io};
use crate::storage::RemoteError;

/// A file in an archive.
#[derive(Clone)]
pub(in crate::input) struct Member {
    pub(super) archive: ZipArchive<FileCursor>,
    pub(super) index: usize,
    name: String,
}

impl Member {
    /// The XML files, sorted by name, each with its first bytes. They are the files named `*.xml`
    /// or, if there are none, those that start like XML.
    pub fn list(file: FileCursor) -> io::Result<Vec<(Self, Vec<u8>)>> {
        let mut archive = ZipArchive::new(file).map_err(|error| match error {
            ZipError::InvalidArchive(_) => into_io(Fault::ill_formed(
                0,
                "the zip archive is truncated or damaged: its list of files cannot be read",
            )),
            other => from_zip(other),
        })?;
        let mut names = Vec::new();
        for index in 0..archive.len() {
            let name = archive
                .by_index_raw(index)
                .map_err(from_zip)?
                .name()
                .map_err(from_zip)?
                .into_owned();
            let is_hidden = name.rsplit('/').next().is_none_or(|last| last.starts_with("._"));
            if !is_hidden && !name.ends_with('/') {
                names.push((name, index));
            }
        }
        names.sort();
        let is_named_xml = |name: &str| name.to_ascii_lowercase().ends_with(".xml");
        let goes_by_name = names.iter().any(|(name, _)| is_named_xml(name));
        names.retain(|(name, _)| !goes_by_name || is_named_xml(name));

        let mut members = Vec::new();
        for (name, index) in names {
            let mut head = Vec::new();
            let member = archive.by_index(index).map_err(from_zip)?;
            // Damage is reported, with its place, when the member is read.
            let outcome = member.take(HEAD_LENGTH as u64).read_to_end(&mut head);
            outcome.err().filter(RemoteError::is_in).map_or(Ok(()), Err)?;
            if goes_by_name || starts_like_xml(&name, &head) {
                members.push((Self { archive: archive.clone(), index, name }, head));
            }
        }
        if members.is_empty() {
            return Err(into_io(Fault::ill_formed(0, "the zip archive holds no XML file")));
        }
        Ok(members)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn read(&self) -> io::Result<Stream> {
        let (mut archive, index) = (self.archive.clone(), self.index);
        Ok(Box::new(Ahead::spawn(move |feed| {
            feed.pump(Classified::new(archive.by_index(index).map_err(from_zip)?, Compression::Zip))
        })?))
    }
}

fn starts_like_xml(name: &str, head: &[u8]) -> bool {
    let name = name.to_ascii_lowercase();
    let is_companion =
        [".dtd", ".ent", ".xsd", ".htm", ".html"].iter().any(|end| name.ends_with(end));
    // Marks, and the zeros of UTF-16, are passed over with the blanks.
    let first = head.iter().find(|&&byte| byte > b' ' && byte.is_ascii());
    !is_companion && first == Some(&b'<') && Charset::ignoring_declaration(head).is_ok()
}

pub(super) fn from_zip(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(error) => classify(error, Compression::Zip, 0),
        other => into_io(Fault::ill_formed(0, format!("the zip archive cannot be read: {other}"))),
    }
}
