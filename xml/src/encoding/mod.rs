//! Character encodings: which one a document has, and its text from and to UTF-8.

pub(crate) mod charset;
pub(crate) mod decode;
pub(crate) mod encode;
pub(crate) mod repertoire;
mod text;

pub use charset::Charset;
pub use decode::decode_all;
