//! The canonical form of each value: what a cast to `xs:string` gives.

use std::fmt::{self, UpperExp, Write};

use base64::display::Base64Display;
use base64::prelude::BASE64_STANDARD;
use smol_str::{SmolStr, SmolStrBuilder};

use crate::time::{write_duration, write_moment};
use crate::{Atomic, AtomicType};

impl Atomic {
    /// The string value. It shares the text of a string, and does not allocate for short forms.
    #[inline]
    pub fn to_text(&self) -> SmolStr {
        if let Self::Untyped(text, _) | Self::String(text, _) | Self::AnyUri(text) = self {
            return text.clone();
        }
        let mut text = SmolStrBuilder::new();
        // Writing to memory cannot fail.
        _ = self.write(&mut text);
        text.finish()
    }

    /// Appends the string value to `out`.
    #[inline]
    pub fn write_to(&self, out: &mut String) {
        _ = self.write(out);
    }

    fn write(&self, out: &mut impl Write) -> fmt::Result {
        match self {
            Self::Untyped(text, _) | Self::String(text, _) | Self::AnyUri(text) => {
                out.write_str(text)
            }
            Self::Boolean(value) => out.write_str(if *value { "true" } else { "false" }),
            Self::Integer(value, _) => out.write_str(itoa::Buffer::new().format(*value)),
            Self::BigInteger(value, _) => write!(out, "{value}"),
            Self::Decimal(value) => value.write(out),
            Self::Float(value) => write_floating(*value, out),
            Self::Double(value) => write_floating(*value, out),
            Self::Duration(value, kind) => write_duration(*value, *kind, out),
            Self::Moment(value, kind) => write_moment(value, *kind, out),
            Self::Binary(bytes, AtomicType::HexBinary) => {
                bytes.iter().try_for_each(|byte| write!(out, "{byte:02X}"))
            }
            Self::Binary(bytes, _) => {
                write!(out, "{}", Base64Display::new(bytes, &BASE64_STANDARD))
            }
            Self::QName(name) => out.write_str(name.lexical()),
        }
    }
}

impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f)
    }
}

/// Writes a float or a double with the fewest digits that read back as the same value.
fn write_floating<F>(value: F, out: &mut impl Write) -> fmt::Result
where
    F: zmij::Float + Into<f64> + UpperExp + fmt::Display + Copy,
{
    let wide: f64 = value.into();
    if wide == 0.0 || (1e-4..1e6).contains(&wide.abs()) {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(value);
        return out.write_str(text.strip_suffix(".0").unwrap_or(text));
    }
    if !wide.is_finite() {
        return out.write_str(match wide {
            f64::INFINITY => "INF",
            f64::NEG_INFINITY => "-INF",
            _ => "NaN",
        });
    }
    let scientific = smol_str::format_smolstr!("{value:E}");
    match scientific.split_once('E') {
        Some((_, "-4" | "-5" | "-6")) => write!(out, "{value}"),
        Some((mantissa, exponent)) if !mantissa.contains('.') => {
            write!(out, "{mantissa}.0E{exponent}")
        }
        _ => out.write_str(&scientific),
    }
}
