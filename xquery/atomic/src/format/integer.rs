//! `fn:format-integer`.

use super::numbering::{NumberForm, Numbering};
use crate::error::excerpt;
use crate::{Atomic, Error, Result};

/// Formats an integer as `picture` shows, in English.
pub fn format_integer(integer: &Atomic, picture: &str) -> Result<String> {
    let invalid =
        |reason| Error::new("FODF1310", format!("in the picture {}, {reason}", excerpt(picture)));
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    if token.is_empty() {
        return Err(invalid("there is no format token such as 1, a, I or w"));
    }
    let form = form(modifier)
        .ok_or_else(|| invalid("the modifier after the semicolon must be c, o, a or t"))?;
    let numbering =
        Numbering::from_token(token).transpose().map_err(invalid)?.unwrap_or_else(Numbering::plain);
    let text = integer.to_text();
    let digits = text.trim_start_matches('-');
    let mut out = text[..text.len() - digits.len()].to_owned();
    numbering.write(digits, form, &mut out);
    Ok(out)
}

/// Reads a modifier: `c` or `o` with an optional variant in parentheses, then `a` or `t`.
fn form(modifier: &str) -> Option<NumberForm> {
    let modifier = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let Some(variant) = modifier.strip_prefix(['c', 'o']) else {
        return modifier.is_empty().then_some(NumberForm::Cardinal);
    };
    let well_formed = variant.is_empty()
        || variant.len() > 2 && variant.starts_with('(') && variant.ends_with(')');
    well_formed.then_some(if modifier.starts_with('o') {
        NumberForm::Ordinal
    } else {
        NumberForm::Cardinal
    })
}
