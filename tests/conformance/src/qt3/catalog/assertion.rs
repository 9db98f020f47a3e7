//! What a case expects.

use std::fmt;
use std::path::{Path, PathBuf};

use super::{beside, xpath};
use crate::dom::Element;
use crate::error::Result;

pub enum Assertion {
    AllOf(Vec<Assertion>),
    AnyOf(Vec<Assertion>),
    Not(Box<Assertion>),
    /// A local name in the W3C error namespace, a name written `Q{uri}local`, or `*` for any error.
    Error(String),
    SerializationError(String),
    /// An expression over `$result` that must be true.
    Holds(String),
    Equal(String),
    DeepEqual(String),
    Permutation(String),
    Type(String),
    Count(usize),
    Boolean(bool),
    StringValue(String, Spaces),
    Xml(String, Prefixes),
    XmlFile(PathBuf, Prefixes),
    SerializationMatches {
        pattern: String,
        flags: String,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spaces {
    Exact,
    Normalized,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefixes {
    Compared,
    Ignored,
}

impl Assertion {
    pub(super) fn read(element: &Element, file: &Path) -> Result<Assertion> {
        let operands = || -> Result<Vec<_>> {
            let all = element.children().map(|child| Assertion::read(child, file));
            match all.collect::<Result<Vec<_>>>()? {
                none if none.is_empty() => Err(format!("<{}> is empty", element.name).into()),
                all => Ok(all),
            }
        };
        let own_file = element.attribute("file").map(|own| beside(file, own));
        let is_set = |name| element.flag(name) == Some(true);
        let text = element.text();
        Ok(match element.local_name() {
            "all-of" => Assertion::AllOf(operands()?),
            "any-of" => Assertion::AnyOf(operands()?),
            "not" => Assertion::Not(Box::new(Assertion::AllOf(operands()?))),
            "error" => Assertion::Error(element.required("code")?.into()),
            "assert-serialization-error" => {
                Assertion::SerializationError(element.required("code")?.into())
            }
            "assert" => Assertion::Holds(xpath(&text)),
            "assert-eq" => Assertion::Equal(xpath(&text)),
            "assert-deep-eq" => Assertion::DeepEqual(xpath(&text)),
            "assert-permutation" => Assertion::Permutation(xpath(&text)),
            "assert-type" => Assertion::Type(text),
            "assert-count" => Assertion::Count(text.trim().parse()?),
            "assert-empty" => Assertion::Count(0),
            "assert-true" => Assertion::Boolean(true),
            "assert-false" => Assertion::Boolean(false),
            "assert-string-value" => Assertion::StringValue(
                text,
                if is_set("normalize-space") { Spaces::Normalized } else { Spaces::Exact },
            ),
            "assert-xml" => {
                let prefixes =
                    if is_set("ignore-prefixes") { Prefixes::Ignored } else { Prefixes::Compared };
                own_file.map_or(Assertion::Xml(text, prefixes), |file| {
                    Assertion::XmlFile(file, prefixes)
                })
            }
            "serialization-matches" => Assertion::SerializationMatches {
                pattern: own_file.map_or(Ok(text), |file| crate::dom::read_text(&file))?,
                flags: element.attribute("flags").unwrap_or_default().into(),
            },
            other => return Err(format!("<{other}> is not a known assertion").into()),
        })
    }
}

impl fmt::Display for Assertion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |all: &[Assertion], word| {
            all.iter().map(Assertion::to_string).collect::<Vec<_>>().join(word)
        };
        match self {
            Assertion::AllOf(all) => write!(f, "({})", joined(all, " AND ")),
            Assertion::AnyOf(any) => write!(f, "({})", joined(any, " OR ")),
            Assertion::Not(operand) => write!(f, "NOT {operand}"),
            Assertion::Error(code) => write!(f, "error {code}"),
            Assertion::SerializationError(code) => write!(f, "serialization error {code}"),
            Assertion::Holds(expression) => write!(f, "assert {expression}"),
            Assertion::Equal(expression) => write!(f, "eq {expression}"),
            Assertion::DeepEqual(expression) => write!(f, "deep-equal {expression}"),
            Assertion::Permutation(expression) => write!(f, "permutation of {expression}"),
            Assertion::Type(name) => write!(f, "type {name}"),
            Assertion::Count(count) => write!(f, "{count} items"),
            Assertion::Boolean(value) => write!(f, "{value}()"),
            Assertion::StringValue(text, _) => write!(f, "string {text:?}"),
            Assertion::Xml(text, _) => write!(f, "xml {text}"),
            Assertion::XmlFile(file, _) => write!(f, "xml in {}", file.display()),
            Assertion::SerializationMatches { pattern, .. } => {
                write!(f, "serialization matches {pattern}")
            }
        }
    }
}
