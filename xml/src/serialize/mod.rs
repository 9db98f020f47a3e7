//! Markup to bytes.
//!
//! [`XmlWriter`] writes plain UTF-8 XML as fast as it can. [`Serializer`] has the xml, xhtml, html
//! and text methods of W3C Serialization 3.1, with all their [`Parameters`].

mod bindings;
mod characters;
mod escape;
mod html;
mod indent;
mod parameters;
mod prolog;
mod serializer;
mod tag;
mod writer;

pub use bindings::Bindings;
pub use escape::{escape_attribute, escape_text};
pub use parameters::{Method, Normalization, ParameterKind, Parameters};
pub use serializer::Serializer;
pub use tag::{StartTagBuf, TagName};
pub use writer::XmlWriter;

/// Why something cannot be serialized.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{code}: {message}")]
pub struct SerializeError {
    /// The local name of the W3C error code.
    pub code: &'static str,
    /// The cause, and what to do about it.
    pub message: String,
}

impl SerializeError {
    fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }
}

type Result<T = ()> = std::result::Result<T, SerializeError>;
