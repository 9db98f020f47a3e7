//! The DataGuide for people and for scripts.

mod coverage;
mod html;
mod json;
mod tree;

use std::io::{self, Write};

use xcleave_dataguide::{DataGuide, PathId, PathKind, ValueType};

pub(crate) use coverage::{Coverage, left_out};

/// Every path of some documents, with counts, sizes, types and sample values.
///
/// ```
/// use xcleave::{GuideFormat, Run, Target};
///
/// let shop: &[u8] = b"<shop><item price='4'/><item price='90'/></shop>";
/// let mut tree = Vec::new();
/// Run::new().reader("shop.xml", shop).guide(GuideFormat::Tree, Target::writer(&mut tree))?;
/// assert!(String::from_utf8_lossy(&tree).contains("Likely records: /shop/item"));
/// # Ok::<(), xcleave::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GuideFormat {
    /// An indented table.
    Tree,
    /// One object with a list of the paths.
    Json,
    /// A page that needs no other file, with a picture of the sizes and a tree that can be searched.
    Html,
}

impl GuideFormat {
    pub(crate) fn write(self, guide: &DataGuide, out: &mut dyn Write) -> io::Result<()> {
        match self {
            GuideFormat::Tree => tree::write(guide, out),
            GuideFormat::Json => json::write(guide, out),
            GuideFormat::Html => html::write(guide, out),
        }
    }
}

/// The paths that are shown. The text of an element is shown with the element.
fn shown(guide: &DataGuide) -> impl Iterator<Item = PathId> {
    guide.outline().filter(|&id| guide[id].kind != PathKind::Text)
}

fn step(guide: &DataGuide, id: PathId) -> String {
    let mark = if guide[id].kind == PathKind::Attribute { "@" } else { "" };
    format!("{mark}{}", guide[id].name.lexical())
}

/// The type of the values; none for an element that only holds others.
fn type_name(guide: &DataGuide, id: PathId) -> Option<&'static str> {
    match (guide.elements(id).next(), guide.value_type(id)) {
        (Some(_), ValueType::Empty) => None,
        (Some(_), _) => Some("mixed"),
        (None, value_type) => Some(value_type.name()),
    }
}

fn samples(guide: &DataGuide, id: PathId) -> impl Iterator<Item = &str> {
    guide[guide[id].text.unwrap_or(id)].samples.iter().map(|sample| sample.as_str())
}

/// A share that will be shown to the nearest `unit`. Only the whole is 100.
fn percent(bytes: u64, total: u64, unit: f64) -> f64 {
    let percent = 100.0 * bytes as f64 / total.max(1) as f64;
    if bytes < total { percent.min(100.0 - unit) } else { percent }
}
