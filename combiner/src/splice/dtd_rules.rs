//! Keeps the DTD from changing what an update has written, when the file is read again.
//!
//! The DTD declares attributes by the names of the element and the attribute. So a new name, or a new element,
//! comes under other declarations: their types collapse spaces, and their defaults add attributes and namespaces.

use std::borrow::Cow;

use xcleave_xml::dtd::{DeclaredType, Dtd};
use xcleave_xml::lexer::{Lexeme, lexemes};
use xcleave_xml::scan::{RawAttribute, StartTag, declared_prefix};
use xcleave_xml::serialize::Bindings;
use xcleave_xquery::{Error, Result};

use super::attributes::attribute;
use super::edits::{AttributeEdit, NamespacesInScope, NewAttribute, TagEdit};

/// The one attribute that has a type without being declared.
const XML_ID: &str = "xml:id";

/// The names and values of the attributes that the DTD gives an element.
pub(super) fn defaults<'d>(
    dtd: &'d Dtd,
    element: &str,
) -> impl Iterator<Item = (&'d str, &'d str)> + use<'d> {
    let declared = dtd.attributes(element.as_bytes()).unwrap_or_default();
    declared.iter().filter_map(|declared| Some((&*declared.name, declared.default.as_deref()?)))
}

fn type_of(dtd: &Dtd, element: &str, attribute: &str) -> DeclaredType {
    let declared = dtd.attributes(element.as_bytes()).unwrap_or_default();
    match declared.iter().find(|declared| *declared.name == *attribute) {
        Some(declared) => declared.declared_type,
        None if attribute == XML_ID => DeclaredType::Id,
        None => DeclaredType::Cdata,
    }
}

/// The value of an attribute, with its spaces as they are written.
fn decoded(dtd: &Dtd, written: RawAttribute<'_>) -> String {
    let mut value = String::new();
    dtd.append_attribute(written.value, &mut value);
    value
}

fn normalized(declared: DeclaredType, mut value: String) -> String {
    declared.normalize(&mut value, 0);
    value
}

/// The value that an attribute of `old_element` has, if its bytes would stand for another under the new names.
pub(super) fn value_to_keep(
    dtd: &Dtd,
    (old_element, old): (&str, RawAttribute<'_>),
    (element, attribute): (&str, &str),
) -> Option<String> {
    let old_type = type_of(dtd, old_element, old.name);
    if old_type == DeclaredType::Cdata || type_of(dtd, element, attribute) != DeclaredType::Cdata {
        return None;
    }
    let written = decoded(dtd, old);
    Some(normalized(old_type, written.clone())).filter(|value| *value != written)
}

/// Refuses an edit of `tag` that no bytes can express. Gives the namespace declarations that it needs beside those
/// of the edit. `declared` has the prefixes that the edits of its ancestors bind.
pub(super) fn check_edit(
    dtd: &Dtd,
    tag: StartTag<'_>,
    (new_name, scope): (Option<&str>, &NamespacesInScope),
    edit: &TagEdit,
    (declared, writes_xmlns): (&Bindings, bool),
) -> Result<String> {
    let element = new_name.unwrap_or(tag.name());
    let becomes_id = |(_, change): &(_, AttributeEdit)| matches!(change, AttributeEdit::Change { name: Some(name), .. } if name == XML_ID);
    if dtd.attributes(element.as_bytes()).is_none() && !edit.changed.iter().any(becomes_id) {
        return Ok(String::new());
    }
    let attributes = attributes_after(dtd, tag, edit);
    attributes.iter().try_for_each(|(name, value)| check_spaces(dtd, element, name, value))?;
    let declares = |prefix: &str| match prefix {
        "" => writes_xmlns,
        _ => edit.prefixes.iter().any(|(own, uri)| own == prefix && declared.uri(own) != uri),
    };
    let mut bindings: Bindings =
        declared.iter().chain(scope.iter().flat_map(|scope| scope.iter())).collect();
    edit.default_namespace.iter().for_each(|uri| bindings.push("", uri));
    edit.prefixes.iter().for_each(|(prefix, uri)| bindings.push(prefix, uri));
    let (mut declarations, mut gained) = (String::new(), Vec::new());
    for (name, default) in defaults(dtd, element) {
        match declared_prefix(name) {
            _ if attributes.iter().any(|(own, _)| *own == name) => {}
            Some(prefix) if declares(prefix) => {}
            Some(prefix) => declarations.extend(restore(&mut bindings, name, prefix, default)),
            None if edit.changed.iter().any(|(old, _)| old == name) => {
                return Err(refusal(format!(
                    "the attribute {name} cannot be taken from the element {element}, because the DTD \
                     gives it a default; replace its value, or remove the default from the DTD"
                )));
            }
            None => gained.push(name),
        }
    }
    check_prefixes(element, gained, &bindings).map(|()| declarations)
}

/// The names and values of the attributes and namespace declarations of `tag`, once it is edited.
fn attributes_after<'a>(
    dtd: &'a Dtd,
    tag: StartTag<'a>,
    edit: &'a TagEdit,
) -> Vec<(&'a str, String)> {
    let written = tag
        .attributes()
        .map(|old| (old.name, normalized(type_of(dtd, tag.name(), old.name), decoded(dtd, old))));
    let given = defaults(dtd, tag.name())
        .filter(|(name, _)| tag.attributes().all(|written| written.name != *name))
        .map(|(name, value)| (name, value.into()));
    let new = |new: &'a NewAttribute| (new.name.as_str(), new.value.to_string());
    let mut attributes: Vec<_> = edit.inserted.iter().map(new).collect();
    for (old_name, old_value) in written.chain(given) {
        match edit.changed.iter().find(|(name, _)| name == old_name) {
            None => attributes.push((old_name, old_value)),
            Some((_, AttributeEdit::Substitute(_, others))) => {
                attributes.extend(others.iter().map(new))
            }
            Some((_, AttributeEdit::Change { name, value })) => attributes.push((
                name.as_deref().unwrap_or(old_name),
                value.as_ref().map_or(old_value, |value| value.to_string()),
            )),
        }
    }
    attributes
}

/// New nodes as they have to be written where `scope` is in force. Their elements take the defaults of the DTD, as
/// any element that is written into the file does, but keep their namespaces.
#[inline]
pub(super) fn new_nodes<'x>(
    dtd: &Dtd,
    xml: &'x str,
    scope: &NamespacesInScope,
) -> Result<Cow<'x, str>> {
    if dtd.has_attribute_rules() && xml.contains('<') {
        with_declarations(dtd, xml, scope.as_deref().cloned().unwrap_or_default()).map(Cow::Owned)
    } else {
        Ok(xml.into())
    }
}

/// Whether the DTD has nothing to say about these new nodes, wherever they go.
#[inline]
pub(super) fn leaves_new_nodes(dtd: &Dtd, xml: &str) -> bool {
    !dtd.has_attribute_rules()
        || lexemes(xml).all(|(lexeme, source)| {
            !matches!(lexeme, Lexeme::StartTag | Lexeme::EmptyTag)
                || dtd.attributes(StartTag::at_start_of(source).name().as_bytes()).is_none()
                    && !source.contains(XML_ID)
        })
}

fn with_declarations(dtd: &Dtd, xml: &str, mut bindings: Bindings) -> Result<String> {
    // For each open element, the number of bindings outside it.
    let (mut out, mut open) = (String::with_capacity(xml.len()), Vec::new());
    for (lexeme, mut source) in lexemes(xml) {
        if matches!(lexeme, Lexeme::StartTag | Lexeme::EmptyTag) {
            let (tag, name);
            tag = StartTag::at_start_of(source);
            (name, source) = source.split_at("<".len() + tag.name().len());
            open.push(bindings.len());
            out.extend([name, &check_new_tag(dtd, tag, &mut bindings)?]);
        }
        out += source;
        if matches!(lexeme, Lexeme::EmptyTag | Lexeme::EndTag) {
            bindings.truncate(open.pop().unwrap_or_default());
        }
    }
    Ok(out)
}

/// Adds what the tag of a new element declares to `bindings`, and gives the declarations that it lacks.
fn check_new_tag(dtd: &Dtd, tag: StartTag<'_>, bindings: &mut Bindings) -> Result<String> {
    let element = tag.name();
    for written in tag.attributes() {
        let value = decoded(dtd, written);
        check_spaces(dtd, element, written.name, &value)?;
        declared_prefix(written.name).into_iter().for_each(|prefix| bindings.push(prefix, &value));
    }
    let given =
        || defaults(dtd, element).filter(|(name, _)| tag.attributes().all(|own| own.name != *name));
    let declarations = given()
        .filter_map(|(name, default)| restore(bindings, name, declared_prefix(name)?, default))
        .collect();
    check_prefixes(element, given().map(|(name, _)| name), bindings).map(|()| declarations)
}

/// Refuses an element to which the DTD gives an attribute whose prefix is not bound.
fn check_prefixes<'a>(
    element: &str,
    given: impl IntoIterator<Item = &'a str>,
    bindings: &Bindings,
) -> Result<()> {
    let is_unbound = |name: &&str| {
        let prefix = name.split_once(':').map(|(prefix, _)| prefix);
        prefix.is_some_and(|prefix| {
            !matches!(prefix, "xml" | "xmlns") && bindings.uri(prefix).is_empty()
        })
    };
    match given.into_iter().find(is_unbound) {
        Some(name) => Err(refusal(format!(
            "the element {element} cannot stand there, because the DTD gives it the attribute {name}, \
             whose prefix is not bound; declare the prefix on the element or above it"
        ))),
        None => Ok(()),
    }
}

/// The declaration that keeps the `default` of the DTD for `name` from binding `prefix` anew, if it would.
fn restore(bindings: &mut Bindings, name: &str, prefix: &str, default: &str) -> Option<String> {
    let uri = bindings.uri(prefix);
    if uri.is_empty() && !prefix.is_empty() {
        bindings.push(prefix, default);
        return None;
    }
    (uri != default).then(|| attribute(name, uri))
}

/// Refuses a value whose spaces every reader would collapse, even if they were written as references.
fn check_spaces(dtd: &Dtd, element: &str, name: &str, value: &str) -> Result<()> {
    if normalized(type_of(dtd, element, name), value.into()) == value {
        return Ok(());
    }
    Err(refusal(format!(
        "the attribute {name} of the element {element} cannot have the value {value:?}, because its \
         declared type allows only single spaces between words; give it normalize-space() of that value"
    )))
}

fn refusal(message: String) -> Error {
    Error::new("XUDY0021", message)
}
