//! Text resources and environment variables.

use xcleave_xml::chars;
use xcleave_xml::input::Charset;

use super::prelude::*;

const fn reading(
    signature: &'static str,
    body: fn(&mut Context, &Args) -> Result<Sequence>,
) -> Builtin {
    Builtin::new(signature, body).effect(Effect::ReadsResource)
}

#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    reading("fn:unparsed-text($href as xs:string?, $encoding as xs:string) as xs:string?", text).optional(1),
    reading("fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string) as xs:string*", lines).optional(1),
    reading("fn:unparsed-text-available($href as xs:string?, $encoding as xs:string) as xs:boolean", available).optional(1),
    reading("fn:environment-variable($name as xs:string) as xs:string?", |cx, args| {
        Ok(cx.resources().environment_variable(args.str(0)).map(to_xml_text).into())
    }),
    reading("fn:available-environment-variables() as xs:string*", |cx, _| {
        Ok(cx.resources().environment_variable_names().into_iter().map(to_xml_text).collect())
    }),
];

fn text(cx: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(read_checked(cx, args)?.into())
}

fn lines(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let text = read_checked(cx, args)?.unwrap_or_default();
    Ok(text.replace("\r\n", "\n").split_terminator(['\n', '\r']).collect())
}

fn available(cx: &mut Context, args: &Args) -> Result<Sequence> {
    match read_checked(cx, args) {
        Err(error) if !error.is_catchable() => Err(error),
        read => Ok(matches!(read, Ok(Some(_))).into()),
    }
}

/// The environment may hold control characters, such as those of a coloured prompt.
fn to_xml_text(text: String) -> String {
    text.replace(|c| !chars::is_char(c), "\u{FFFD}")
}

fn read_checked(cx: &mut Context, args: &Args) -> Result<Option<String>> {
    let Some(href) = args.opt_str(0) else { return Ok(None) };
    let text = read(cx, args, href, args.opt_str(1))?;
    if let Some((at, c)) = text.char_indices().find(|&(_, c)| !chars::is_char(c)) {
        let (line, code) = (text[..at].split('\n').count(), u32::from(c));
        let message = format!("line {line} of {href} has U+{code:04X}, which XML does not allow");
        return Err(Error::new("FOUT1190", message));
    }
    Ok(Some(text))
}

/// The characters of a resource, which is in `encoding` unless its byte order mark or the host differs.
pub(super) fn read(
    cx: &mut Context,
    args: &Args,
    href: &str,
    encoding: Option<&str>,
) -> Result<String> {
    let uri = args.statics.resolve_uri(href).filter(|uri| !uri.contains('#')).ok_or_else(|| {
        Error::new("FOUT1170", format!("\"{href}\" does not resolve to a URI without a fragment"))
    })?;
    let named = |name: &str| name.parse::<Charset>().map_err(|cause| Error::new("FOUT1190", cause));
    encoding.map(named).transpose()?;
    let resource = cx.resources().text(&uri)?;
    let (charset, bytes) = match &resource.bytes[..] {
        [0xEF, 0xBB, 0xBF, rest @ ..] => (Some(Charset::UTF_8), rest),
        [0xFE, 0xFF, rest @ ..] => (Some(Charset::UTF_16BE), rest),
        [0xFF, 0xFE, rest @ ..] => (Some(Charset::UTF_16LE), rest),
        bytes => {
            let name = resource.encoding.as_deref().or(encoding).or(declared_encoding(bytes));
            (name.map(named).transpose()?, bytes)
        }
    };
    charset.unwrap_or(Charset::UTF_8).decode(bytes).ok_or_else(|| match charset {
        Some(_) => {
            Error::new("FOUT1190", format!("{href} has bytes that are not valid in its encoding"))
        }
        None => Error::new("FOUT1200", format!("{href} is not UTF-8; name its encoding")),
    })
}

/// The encoding that an XML declaration at the start of `bytes` names.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let rest = bytes.strip_prefix(b"<?xml")?;
    rest.first().filter(|next| next.is_ascii_whitespace())?;
    let declaration = str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}
