//! URI references: resolution by RFC 3986, and `file:` URIs.
//!
//! XQuery allows spaces and other unescaped characters in URIs, which the strict parsers refuse.

use std::path::{Path, PathBuf};

use percent_encoding::{percent_decode_str, percent_encode_byte};
use xcleave_xml::storage::Url;

/// The five components of a reference. The path may be empty, but is always there.
#[derive(Clone, Copy)]
struct UriReference<'s> {
    scheme: Option<&'s str>,
    authority: Option<&'s str>,
    path: &'s str,
    query: Option<&'s str>,
    fragment: Option<&'s str>,
}

fn split_off(text: &str, mark: char) -> (&str, Option<&str>) {
    text.split_once(mark).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
}

impl<'s> UriReference<'s> {
    fn parse(text: &'s str) -> Option<Self> {
        let (rest, fragment) = split_off(text, '#');
        if !has_valid_escapes(text) || fragment.is_some_and(|fragment| fragment.contains('#')) {
            return None;
        }
        let (rest, query) = split_off(rest, '?');
        let (scheme, rest) = match rest.split_once(':') {
            Some((scheme, rest)) if is_scheme(scheme) => (Some(scheme), rest),
            Some((segment, _)) if !segment.contains('/') => return None,
            _ => (None, rest),
        };
        let (authority, path) = match rest.strip_prefix("//") {
            Some(rest) => {
                let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
                (Some(authority), path)
            }
            None => (None, rest),
        };
        Some(UriReference { scheme, authority, path, query, fragment })
    }

    fn to_text(self) -> String {
        let mut text = self.scheme.map(|scheme| format!("{scheme}:")).unwrap_or_default();
        for (mark, part) in
            [("//", self.authority), ("", Some(self.path)), ("?", self.query), ("#", self.fragment)]
        {
            text.extend(part.into_iter().flat_map(|part| [mark, part]));
        }
        text
    }
}

fn remove_dot_segments(path: &str) -> String {
    let (root, rest) = path.strip_prefix('/').map_or(("", path), |rest| ("/", rest));
    let mut kept = Vec::new();
    for segment in rest.split('/') {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    if matches!(rest.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    format!("{root}{}", kept.join("/"))
}

/// Whether the text can be read as a URI reference.
pub fn is_valid(text: &str) -> bool {
    UriReference::parse(text).is_some()
}

/// Whether the text starts with a scheme.
pub fn is_absolute(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, _)| is_scheme(scheme))
}

/// The absolute form of a reference. `None` if it is not valid, or is relative and has no absolute base.
pub fn resolve(base: Option<&str>, relative: &str) -> Option<String> {
    let mut target = UriReference::parse(relative)?;
    let merged;
    if target.scheme.is_none() {
        let base = UriReference::parse(base?)?;
        target.scheme = Some(base.scheme?);
        if target.authority.is_none() {
            target.authority = base.authority;
            if target.path.is_empty() {
                target.path = base.path;
                target.query = target.query.or(base.query);
            } else if !target.path.starts_with('/') {
                let folder = match base.path.rfind('/') {
                    Some(slash) => &base.path[..=slash],
                    None if base.authority.is_some() => "/",
                    None => "",
                };
                merged = format!("{folder}{}", target.path);
                target.path = &merged;
            }
        }
    }
    Some(UriReference { path: &remove_dot_segments(target.path), ..target }.to_text())
}

/// The local path that a `file:` URI names. `None` for any other URI.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let reference = UriReference::parse(uri)?;
    if !reference.scheme?.eq_ignore_ascii_case("file")
        || !matches!(reference.authority, None | Some("" | "localhost"))
    {
        return None;
    }
    let path = unescape(reference.path)?;
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    Some(PathBuf::from(if has_drive { path.get(1..)? } else { &path }))
}

/// The local path that a `file:` URI names, or the path that stands for the object of an `s3:` URI.
pub fn to_path_or_object(uri: &str) -> Option<PathBuf> {
    let path = Url::without_secrets(uri.into());
    match Url::of(&path) {
        Some(url) => Some(Url { key: unescape(&url.key)?, bucket: url.bucket }.path()),
        None => to_path(uri),
    }
}

/// The URI of an object, or the `file:` URI of a path, which may be relative to the working folder. That of a folder
/// ends with a slash.
pub fn from_path(path: &Path) -> String {
    if let Some(url) = Url::of(path) {
        return escape(&url.to_string());
    }
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let text = escape(&absolute.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
    let mut uri = format!("{}{text}", if text.starts_with('/') { "file://" } else { "file:///" });
    if absolute.is_dir() && !uri.ends_with('/') {
        uri.push('/');
    }
    uri
}

fn escape(path: &str) -> String {
    percent_encode(path, |c| {
        !c.is_ascii() || c.is_ascii_alphanumeric() || "/-._~!$&'()*+,;=:@".contains(c)
    })
}

/// Writes each byte as `%XX`, apart from those of the characters that are kept. The crate's own encoder can keep
/// only ASCII.
pub(crate) fn percent_encode(text: &str, is_kept: impl Fn(char) -> bool) -> String {
    let mut encoded = String::with_capacity(text.len());
    for c in text.chars() {
        if is_kept(c) {
            encoded.push(c);
        } else {
            encoded.extend(c.encode_utf8(&mut [0; 4]).bytes().map(percent_encode_byte));
        }
    }
    encoded
}

/// Whether two hexadecimal digits follow each `%`.
fn has_valid_escapes(text: &str) -> bool {
    let is_hex = |digits: &[u8]| digits.iter().all(u8::is_ascii_hexdigit);
    text.split('%').skip(1).all(|after| after.as_bytes().get(..2).is_some_and(is_hex))
}

fn unescape(path: &str) -> Option<String> {
    has_valid_escapes(path)
        .then(|| percent_decode_str(path).decode_utf8().ok().map(String::from))?
}
