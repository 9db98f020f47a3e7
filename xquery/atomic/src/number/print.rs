//! The canonical forms of numbers.

use std::fmt::{self, UpperExp, Write};

use rust_decimal::Decimal;

/// Writes a decimal without trailing zeros.
pub(crate) fn write_decimal(value: Decimal, out: &mut impl Write) -> fmt::Result {
    let mantissa = value.mantissa();
    if mantissa < 0 {
        out.write_char('-')?;
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(mantissa.unsigned_abs());
    let scale = value.scale() as usize;
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
    out.write_str(if whole.is_empty() { "0" } else { whole })?;
    let significant = fraction.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(());
    }
    out.write_char('.')?;
    (fraction.len()..scale).try_for_each(|_| out.write_char('0'))?;
    out.write_str(significant)
}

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
