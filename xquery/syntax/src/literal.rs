//! Decoding literal text: references, doubled quotes and line ends.

use xcleave_xml::chars::{collapse, is_char};

use crate::error::Result;
use crate::{Span, SyntaxError};

/// `text` with each CR LF and each lone CR made a line feed.
pub(crate) fn normalize_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The value of a string token that starts at `offset`.
pub(crate) fn string_value(token: &str, offset: usize) -> Result<String> {
    let quote = &token[..1];
    let doubled = quote.repeat(2);
    decode(&token[1..token.len() - 1], offset + 1, |run| {
        normalize_line_ends(run).replace(&doubled, quote)
    })
}

/// The value of what stands between the braces of `Q{...}`, at `offset`.
pub(crate) fn braced_uri_value(text: &str, offset: usize) -> Result<String> {
    Ok(collapse(&decode(text, offset, str::to_owned)?))
}

fn decode(text: &str, offset: usize, plain: impl Fn(&str) -> String) -> Result<String> {
    let mut value = String::new();
    let mut rest = text;
    while let Some(ampersand) = rest.find('&') {
        value += &plain(&rest[..ampersand]);
        rest = &rest[ampersand..];
        let (character, length) = reference(rest, offset + text.len() - rest.len())?;
        value.push(character);
        rest = &rest[length..];
    }
    Ok(value + &plain(rest))
}

/// The character for the reference with which `text` starts, at `offset`, and the reference's length.
pub(crate) fn reference(text: &str, offset: usize) -> Result<(char, usize)> {
    let is_body = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'#';
    let end = 1 + text[1..].bytes().take_while(is_body).count();
    if !text[end..].starts_with(';') {
        let message =
            "`&` starts a reference, which ends with `;`; write `&amp;` for the character";
        return Err(SyntaxError::grammar(message, Span::new(offset, offset + end)));
    }
    let span = Span::new(offset, offset + end + 1);
    let character = match &text[1..end] {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        body => numeric_reference(body, span)?,
    };
    Ok((character, end + 1))
}

fn numeric_reference(body: &str, span: Span) -> Result<char> {
    let number = match body.strip_prefix("#x") {
        Some(digits) => Some((digits, 16)),
        None => body.strip_prefix('#').map(|digits| (digits, 10)),
    };
    let well_formed = |&(digits, radix): &(&str, u32)| {
        !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix))
    };
    let Some((digits, radix)) = number.filter(well_formed) else {
        let message = format!(
            "unknown reference `&{body};`: XQuery has `&lt;`, `&gt;`, `&amp;`, `&quot;`, `&apos;` \
             and numbers such as `&#160;` or `&#xA0;`"
        );
        return Err(SyntaxError::grammar(message, span));
    };
    let character = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
    character.filter(|&c| is_char(c)).ok_or_else(|| {
        SyntaxError::new("XQST0090", format!("`&{body};` is not a character of XML 1.0"), span)
    })
}
