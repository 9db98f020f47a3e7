//! Document type definitions, read as a non-validating parser must: for their entities, attribute
//! defaults and attribute types. Only local files are ever opened.

mod declarations;
mod defaults;
mod entity;
mod expand;
mod external;
mod literal;
mod reader;
mod reference;
mod replacement;
mod subset;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

pub(crate) use defaults::DefaultLengths;
pub use entity::Entity;
pub use expand::append_lines;
pub use reference::{BadReference, Reference};

use crate::{AttributeType, Declaration, Fault};

/// How deep entities may refer to other entities.
pub const MAX_ENTITY_DEPTH: usize = 256;

/// Which files a DTD may draw on. The default allows none.
#[derive(Clone, Debug, Default)]
pub struct DtdOptions {
    /// The folder of the document. DTD files in it, or below it, are read.
    pub folder: Option<PathBuf>,
    /// Its folder inside a zip archive, which is looked in before the folder of the archive.
    pub archive: Option<crate::compression::ArchiveFolder>,
    /// A file to read in place of the external subset that the document names (`--dtd`).
    pub dtd: Option<PathBuf>,
    /// Whether any local file may be read, and as document text too (`--external-entities`).
    pub external_entities: bool,
    /// The way to the files, if the folder is a prefix in a bucket.
    pub remote: crate::storage::Remote,
}

/// The declared type of an attribute, as far as it matters without validation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeclaredType {
    /// `CDATA`.
    Cdata,
    /// `ID`.
    Id,
    /// `IDREF` or `IDREFS`.
    IdRefs,
    /// Any other type; all of them are lists of tokens.
    Tokens,
}

impl From<DeclaredType> for AttributeType {
    fn from(declared: DeclaredType) -> Self {
        match declared {
            DeclaredType::Cdata | DeclaredType::Tokens => Self::Plain,
            DeclaredType::Id => Self::Id,
            DeclaredType::IdRefs => Self::IdRefs,
        }
    }
}

/// A declared attribute that has a default, or a type other than `CDATA`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributeDecl {
    /// The name as written, with its prefix. It may be `xmlns` or `xmlns:prefix`.
    pub name: Box<str>,
    /// The default value, decoded and normalized.
    pub default: Option<Box<str>>,
    /// The type.
    pub declared_type: DeclaredType,
}

/// A declared notation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notation {
    /// Its name.
    pub name: String,
    /// Its public identifier.
    pub public: Option<String>,
    /// Its system identifier.
    pub system: Option<String>,
}

/// What a document's DTD declares. The default is that of a document without one.
#[derive(Debug, Default)]
pub struct Dtd {
    entities: HashMap<Box<[u8]>, entity::DeclaredEntity>,
    attributes: HashMap<Box<[u8]>, Vec<AttributeDecl>>,
    default_lengths: HashMap<Box<str>, DefaultLengths>,
    /// The greatest [`DefaultLengths::ratio`] of any element.
    default_ratio: u64,
    notations: Vec<Notation>,
    instructions: Vec<(String, String)>,
    has_markup_entities: bool,
    standalone: bool,
    /// Says which part of the DTD was left unread first, and why.
    unread: Option<String>,
    /// The same, if `--external-entities` would have let it be read.
    refusal: Option<String>,
    files: external::ExternalFiles,
}

impl Dtd {
    /// Reads the DOCTYPE at `doctype` in `head`, and the external subset.
    pub(crate) fn read(
        head: &[u8],
        doctype: Option<Range<usize>>,
        declaration: Option<&Declaration<'_>>,
        options: &DtdOptions,
    ) -> Result<Self, Fault> {
        if doctype.is_none() && options.dtd.is_none() {
            return Ok(Self::default());
        }
        let version = declaration.and_then(|declaration| declaration.version);
        let dtd = Self {
            standalone: declaration.is_some_and(|found| found.standalone == Some(true)),
            files: external::ExternalFiles::new(options, version),
            ..Self::default()
        };
        reader::DtdReader::new(dtd, head, doctype.unwrap_or_default())?.read(options)
    }

    /// Whether a reference to some entity may bring in more than text.
    pub fn has_markup_entities(&self) -> bool {
        self.has_markup_entities
    }

    /// Whether [`attributes`](Self::attributes) gives anything for any element.
    pub fn has_attribute_rules(&self) -> bool {
        !self.attributes.is_empty()
    }

    /// Whether any attribute has a default.
    pub fn has_defaults(&self) -> bool {
        self.attributes.values().flatten().any(|attribute| attribute.default.is_some())
    }

    /// The attributes that have a default or a tokenized type, for an element's name as written.
    #[inline]
    pub fn attributes(&self, element: &[u8]) -> Option<&[AttributeDecl]> {
        self.attributes.get(element).map(Vec::as_slice)
    }

    /// The lengths of the defaults of an element, if it has any.
    pub(crate) fn default_lengths(&self, element: &str) -> Option<&DefaultLengths> {
        self.default_lengths.get(element)
    }

    /// The most bytes that defaults can add for each byte of a tag.
    pub(crate) fn default_ratio(&self) -> u64 {
        self.default_ratio
    }

    fn add_attribute_rule(&mut self, element: &str, rule: AttributeDecl) {
        if rule.default.is_some() {
            let lengths = self.default_lengths.entry(element.into()).or_default();
            lengths.add(&rule);
            self.default_ratio = self.default_ratio.max(lengths.ratio(element));
        }
        self.attributes.entry(element.as_bytes().into()).or_default().push(rule);
    }

    /// Every element name that has attribute rules, with the rules, in no particular order.
    pub fn attribute_rules(&self) -> impl Iterator<Item = (&[u8], &[AttributeDecl])> {
        self.attributes.iter().map(|(element, rules)| (&**element, rules.as_slice()))
    }

    /// Says which local file was left unread for want of `--external-entities`, if one was.
    pub fn refusal(&self) -> Option<&str> {
        self.refusal.as_deref()
    }

    /// The notations, in the order of their declarations.
    pub fn notations(&self) -> &[Notation] {
        &self.notations
    }

    /// The target and text of each processing instruction inside the DTD.
    pub fn instructions(&self) -> &[(String, String)] {
        &self.instructions
    }

    /// The files that were read or looked for so far. Data derived from the document is stale once
    /// one of them changes.
    pub fn files(&self) -> Vec<PathBuf> {
        self.files.consulted()
    }

    /// The files that were read so far, each with its text.
    pub fn texts(&self) -> Vec<(Arc<Path>, Arc<str>)> {
        self.files.texts()
    }
}
