//! The canonical forms of floats and doubles.

use std::fmt::{self, UpperExp, Write};

/// Writes a float or a double with the fewest digits that read back as the same value.
pub(crate) fn write_floating<F>(value: F, out: &mut impl Write) -> fmt::Result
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
