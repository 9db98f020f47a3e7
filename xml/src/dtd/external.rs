//! Finds and reads the files that a DTD names, within what the user allows.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::{DtdOptions, Reference, append_lines};
use crate::chars::is_char;
use crate::compression::member_name;
use crate::encoding::decode_all;
use crate::preamble::skip_comments;
use crate::storage::Url;
use crate::{Declaration, lock};

/// Files are held in memory whole.
const LARGEST_FILE: u64 = 1 << 30;

/// A system identifier, and the folder of the file in which it was declared.
#[derive(Clone, Debug)]
pub(super) struct SystemId {
    pub system: Arc<str>,
    pub folder: Option<Arc<Path>>,
}

/// The text of an external entity, with line feeds for line ends.
pub(super) struct ExternalText {
    pub text: Arc<str>,
    /// The offset after the byte-order mark and the text declaration.
    pub start: usize,
    pub path: Arc<Path>,
}

pub(super) enum LoadError {
    /// The file was not read, for this reason.
    Unread(String),
    /// The file is outside the document's folder.
    Outside,
    /// The file is not XML text; the message names it.
    Broken(String),
}

#[derive(Debug, Default)]
pub(super) struct ExternalFiles {
    /// A document must not be able to pull in files from elsewhere without the user's word.
    trusted_folders: Vec<PathBuf>,
    options: DtdOptions,
    document_version: Option<String>,
    consulted: Mutex<Vec<PathBuf>>,
    texts: Mutex<Vec<(Arc<Path>, Arc<str>)>>,
}

impl ExternalFiles {
    pub fn new(options: &DtdOptions, document_version: Option<&str>) -> Self {
        let folders = [options.folder.as_deref(), options.dtd.as_deref().and_then(Path::parent)];
        let resolve = |folder: &Path| match Url::of(folder) {
            Some(url) => Some(url.path()),
            None => Path::new(".").join(folder).canonicalize().ok(),
        };
        Self {
            trusted_folders: folders.into_iter().flatten().filter_map(resolve).collect(),
            options: options.clone(),
            document_version: document_version.map(str::to_owned),
            ..Self::default()
        }
    }

    pub fn allows_entities(&self) -> bool {
        self.options.external_entities
    }

    pub fn consulted(&self) -> Vec<PathBuf> {
        lock(&self.consulted).clone()
    }

    pub fn texts(&self) -> Vec<(Arc<Path>, Arc<str>)> {
        lock(&self.texts).clone()
    }

    /// The replacement text of a general entity. An error reads on from the entity's name.
    pub fn read_entity(&self, location: &SystemId) -> Result<String, String> {
        let system = &location.system;
        if !self.allows_entities() {
            return Err(format!(
                "stands for `{system}`; --external-entities allows it to be read, if it is a local file"
            ));
        }
        match self.load(location) {
            Ok(loaded) => Ok(loaded.text[loaded.start..].to_owned()),
            Err(LoadError::Unread(why)) => {
                Err(format!("stands for `{system}`, which was not read ({why})"))
            }
            Err(LoadError::Outside) => Err(format!("stands for `{system}`, which was not read")),
            Err(LoadError::Broken(message)) => Err(format!("is ill-formed: {message}")),
        }
    }

    pub fn load(&self, location: &SystemId) -> Result<ExternalText, LoadError> {
        let unread = |why: &str| LoadError::Unread(why.into());
        let relative = local_path(&location.system).ok_or(unread("nothing remote is fetched"))?;
        let mut folder = location.folder.as_deref();
        if let Some((archive, base)) = self.options.archive.as_ref().zip(folder) {
            match archive.find(&base.join(&relative)) {
                Some(path) if path.starts_with(archive.path()) || self.allows_entities() => {
                    return self.load_file(&path);
                }
                Some(_) => return Err(LoadError::Outside),
                None if base == archive.path() => folder = self.options.folder.as_deref(),
                None if base.starts_with(archive.path()) && relative.is_relative() => {
                    return Err(unread("there is no such file in the archive"));
                }
                None => {}
            }
        }
        let path = match folder {
            Some(folder) => folder.join(relative),
            None if self.allows_entities() => relative,
            None => return Err(unread("the document has no folder")),
        };
        let object = Url::of(&path).and_then(without_dots);
        let path = object.clone().unwrap_or(path);
        self.note(&path);
        let real = object.clone().map_or_else(|| path.canonicalize(), Ok);
        let real = real.map_err(|error| unread(&reason(&error)))?;
        let is_trusted = self.trusted_folders.iter().any(|folder| real.starts_with(folder));
        if !is_trusted && !self.allows_entities() {
            return Err(LoadError::Outside);
        }
        if object.is_none() && !real.is_file() {
            return Err(unread("it is not a regular file"));
        }
        self.load_file(&path)
    }

    /// Reads a file that the user has named, or that has passed the checks.
    pub fn load_file(&self, path: &Path) -> Result<ExternalText, LoadError> {
        let broken = |cause: &str| LoadError::Broken(format!("{}: {cause}", path.display()));
        let DtdOptions { archive, remote, .. } = &self.options;
        let bytes = match archive.as_ref().and_then(|it| it.read(path, LARGEST_FILE + 1)) {
            Some(bytes) => bytes.map_err(|error| broken(&error.to_string()))?,
            None => {
                self.note(path);
                remote.read(path, LARGEST_FILE + 1).map_err(|error| match error.kind() {
                    io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied => {
                        LoadError::Unread(reason(&error))
                    }
                    // A result must not depend on whether the network happened to work.
                    _ if Url::of(path).is_some() => {
                        broken(&format!("it cannot be fetched: {error}"))
                    }
                    _ => LoadError::Unread(reason(&error)),
                })?
            }
        };
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(broken("it is larger than the limit of 1 GiB"));
        }
        let decoded = decode_all(&bytes);
        // Messages quote what they find, so a file is known to be a DTD before anything else is said of it.
        if !self.allows_entities()
            && !starts_like_dtd(decoded.as_ref().map_or(&bytes, |text| text.as_bytes()))
        {
            return Err(broken("it is not a DTD"));
        }
        let mut text = String::new();
        append_lines(&decoded.map_err(|fault| broken(&fault.message))?, &mut text);
        if let Some(c) = text.chars().find(|&c| !is_char(c)) {
            return Err(broken(&format!("XML forbids the character U+{:04X}", c as u32)));
        }
        let mark = if text.starts_with('\u{FEFF}') { '\u{FEFF}'.len_utf8() } else { 0 };
        let declaration = Declaration::of_entity(text.as_bytes(), mark)
            .map_err(|fault| broken(&fault.message))?;
        let version = declaration.as_ref().and_then(|declaration| declaration.version);
        if version == Some("1.1") && self.document_version.as_deref() != version {
            return Err(broken("it is XML 1.1, and the document is not"));
        }
        let start = declaration.map_or(mark, |declaration| declaration.end);
        let loaded = ExternalText { text: text.into(), start, path: path.into() };
        let mut texts = lock(&self.texts);
        let read = (Arc::clone(&loaded.path), Arc::clone(&loaded.text));
        if !texts.contains(&read) {
            texts.push(read);
        }
        Ok(loaded)
    }

    fn note(&self, path: &Path) {
        let mut consulted = lock(&self.consulted);
        if !consulted.iter().any(|known| known == path) {
            consulted.push(path.to_owned());
        }
    }
}

/// Whether `text` holds nothing but comments and instructions, or goes on after them as a DTD does.
fn starts_like_dtd(text: &[u8]) -> bool {
    let rest = skip_comments(text);
    let openers = ["<!ELEMENT", "<!ATTLIST", "<!ENTITY", "<!NOTATION", "<!["];
    match rest {
        // A script is one long instruction.
        [] => memchr::memmem::find(text, b"<?php").is_none(),
        [b'%', ..] => matches!(Reference::parse(rest), Ok((Reference::Entity(_), _))),
        _ => openers.iter().any(|opener| rest.starts_with(opener.as_bytes())),
    }
}

/// The object that a URL with `.` and `..` in it names, unless that leads out of its bucket.
fn without_dots(url: Url) -> Option<PathBuf> {
    Some(Url { key: member_name(Path::new(&url.key))?, bucket: url.bucket }.path())
}

/// The standard words for a missing file are "entity not found", which would mislead here.
fn reason(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        kind => kind.to_string(),
    }
}

/// The path that a system identifier names, unless it names another host or scheme.
fn local_path(system: &str) -> Option<PathBuf> {
    let path = match system.split_once(':') {
        Some(("file", rest)) => rest
            .strip_prefix("//localhost")
            .or(rest.strip_prefix("//"))
            .map_or(Some(rest), |path| path.starts_with('/').then_some(path))?,
        // A single letter is a drive.
        Some((scheme, _)) if scheme.len() > 1 && !scheme.contains('/') => return None,
        _ => system,
    };
    let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned();
    let names_host = matches!(path.as_bytes(), [b'/' | b'\\', b'/' | b'\\', ..]);
    (!names_host).then(|| path.into())
}
