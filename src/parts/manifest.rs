//! What a merge must know about the parts of a split.

use std::path::{Component, Path};

use serde_json::{Value, json};
use xcleave_combiner::parts::{Header, HeaderLevel};
use xcleave_xml::input::Charset;
use xcleave_xml::storage::Remote;

use super::part_name;
use crate::error::cannot;
use crate::{Error, ErrorKind};

const FORMAT: &str = "xcleave-split";
/// Version 2 adds the header. A split without one is written as version 1, which every xcleave can merge.
const VERSION: u64 = 2;

pub struct Manifest {
    /// The path of the records.
    pub records: String,
    /// The encoding of the parts, if it may not be the one that they declare.
    pub encoding: Option<Charset>,
    /// The file in the folder to read as the external DTD, if the parts do not name it.
    pub dtd: Option<String>,
    /// The copies of DTD files and entities.
    pub others: Vec<String>,
    /// The header, if the parts repeat it.
    pub header: Option<Header>,
    pub parts: Vec<ManifestPart>,
}

pub struct ManifestPart {
    /// The start tags that the part repeats.
    pub ancestors: Vec<String>,
    /// How many of them are followed by their level of the header.
    pub header_levels: usize,
    pub records: u64,
}

impl Manifest {
    pub const NAME: &str = "manifest.json";

    pub fn to_json(&self) -> String {
        let part = |(index, entry): (usize, &ManifestPart)| json!({"file": part_name(index), "records": entry.records, "ancestors": entry.ancestors});
        let mut manifest = json!({
            "format": FORMAT,
            "version": if self.header.is_some() { VERSION } else { 1 },
            "records": self.records,
            "encoding": self.encoding.map(Charset::name),
            "dtd": self.dtd,
            "others": self.others,
            "parts": self.parts.iter().enumerate().map(part).collect::<Value>(),
        });
        if let Some(Header { levels, record_names }) = &self.header {
            let level =
                |level: &HeaderLevel| json!({"parent": level.parent, "source": level.source});
            let levels: Value = levels.iter().map(level).collect();
            manifest["header"] = json!({"levels": levels, "record_names": record_names});
            for (index, entry) in self.parts.iter().enumerate() {
                manifest["parts"][index]["header_levels"] = entry.header_levels.into();
            }
        }
        format!("{manifest:#}\n")
    }

    pub fn read(folder: &Path, remote: &Remote) -> Result<Manifest, Error> {
        let path = folder.join(Manifest::NAME);
        let bytes = remote.read(&path, u64::MAX).map_err(|error| {
            cannot("read", &path)(error).advise("name a folder that `xcleave split` has written")
        })?;
        let json: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let refused = |why: &str| Error::new(ErrorKind::Input, format!("{} {why}", path.display()));
        match json["version"].as_u64().filter(|_| json["format"] == FORMAT) {
            Some(version) if !(1..=VERSION).contains(&version) => Err(refused(&format!(
                "has format version {version}, and this xcleave reads versions 1 to {VERSION}"
            ))
            .advise("merge with the xcleave that made the split")),
            version => version.and_then(|_| Manifest::from_json(&json)).ok_or_else(|| {
                refused("is damaged, or is not the manifest of a split")
                    .advise("restore it, or split the document again")
            }),
        }
    }

    fn from_json(json: &Value) -> Option<Manifest> {
        let strings = |list: &Value| {
            list.as_array()?
                .iter()
                .map(|text| text.as_str().map(String::from))
                .collect::<Option<Vec<_>>>()
        };
        let entry = |(index, part): (usize, &Value)| {
            let ancestors = strings(&part["ancestors"]).filter(|tags| {
                tags.is_empty() == (index == 0) && tags.iter().all(|tag| is_start_tag(tag))
            })?;
            let header_levels = part["header_levels"].as_u64().unwrap_or(0).try_into().ok()?;
            (part["file"] == part_name(index)).then_some(ManifestPart {
                ancestors,
                header_levels,
                records: part["records"].as_u64()?,
            })
        };
        let parts: Vec<_> =
            json["parts"].as_array()?.iter().enumerate().map(entry).collect::<Option<_>>()?;
        let level = |level: &Value| {
            let (parent, source) =
                (level["parent"].as_str()?.into(), level["source"].as_str()?.into());
            Some(HeaderLevel { parent, source })
        };
        let header = match &json["header"] {
            _ if json["version"] == 1 => None,
            header => Some(Header {
                levels: header["levels"].as_array()?.iter().map(level).collect::<Option<_>>()?,
                record_names: strings(&header["record_names"])?.into_iter().collect(),
            }),
        };
        let dtd = json["dtd"].as_str().map(String::from);
        (!parts.is_empty() && dtd.as_deref().is_none_or(|name| stays_inside(Path::new(name))))
            .then_some(Manifest {
                records: json["records"].as_str()?.into(),
                encoding: json["encoding"].as_str().map(str::parse).transpose().ok()?,
                dtd,
                others: strings(&json["others"])?,
                header,
                parts,
            })
    }
}

/// Whether a relative path leads nowhere but down.
fn stays_inside(path: &Path) -> bool {
    path.components().all(|step| matches!(step, Component::Normal(_) | Component::CurDir))
}

fn is_start_tag(text: &str) -> bool {
    use xcleave_xml::lexer::{Lexeme, next_lexeme};
    next_lexeme(text.as_bytes()) == Some((Lexeme::StartTag, text.len()))
}
