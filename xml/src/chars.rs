//! The character classes of XML 1.0, fifth edition.

/// Whether a document may hold this character.
#[inline]
pub const fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether this is one of the four white-space characters.
#[inline]
pub const fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// [`is_space`] for a byte of UTF-8.
#[inline]
pub const fn is_space_byte(byte: u8) -> bool {
    is_space(byte as char)
}

/// Whether a name may start with this character. The colon is included.
#[inline]
pub const fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | ':'
        | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}'
        | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}'
        | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// Whether a name may go on with this character. The colon is included.
#[inline]
pub const fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether `text` is a name, with any number of colons.
pub fn is_name(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(is_name_start) && chars.all(is_name_char)
}

/// Whether `text` is a name without a colon.
pub fn is_ncname(text: &str) -> bool {
    is_name(text) && !text.contains(':')
}

/// Whether `text` is a run of name characters.
pub fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_char)
}

/// The prefix (empty if there is none) and the local part of a qualified name, if `text` is one.
pub fn split_qname(text: &str) -> Option<(&str, &str)> {
    match text.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_name(text).then_some(("", text)),
    }
}

/// `text` without the XML white space at its ends.
#[inline]
pub fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}

/// `text` trimmed, with each run of white space made one space.
pub fn collapse(text: &str) -> String {
    let mut collapsed = String::with_capacity(text.len());
    for word in text.split(is_space).filter(|word| !word.is_empty()) {
        if !collapsed.is_empty() {
            collapsed.push(' ');
        }
        collapsed.push_str(word);
    }
    collapsed
}

/// The length of the white space at the start of `bytes`.
pub(crate) fn blanks(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| is_space_byte(byte)).count()
}

/// Whether a public identifier may hold this character.
pub(crate) fn is_public_id_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c)
}

/// The offset of the first byte that is `suspect`. If that test has no branch, the compiler turns it into vector code.
#[inline(always)]
pub(crate) fn find_byte(bytes: &[u8], suspect: impl Fn(u8) -> bool + Copy) -> Option<usize> {
    const LANES: usize = 16;
    let is_clean = |block: &[u8; LANES]| !block.iter().fold(false, |any, &b| any | suspect(b));
    let (blocks, _) = bytes.as_chunks::<LANES>();
    let clean = blocks.iter().take_while(|block| is_clean(block)).count();
    // The last block overlaps the one before it, which spares most texts a scalar tail.
    if clean == blocks.len() && bytes.last_chunk().is_some_and(is_clean) {
        return None;
    }
    let start = clean * LANES;
    bytes[start..].iter().position(|&byte| suspect(byte)).map(|at| start + at)
}
