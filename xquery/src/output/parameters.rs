//! Serialization parameters from output declarations and from parameter documents.

use foldhash::HashSet;
use smol_str::SmolStr;
use xcleave_xml::serialize::ParameterKind;
use xcleave_xml::{Node, NodeKind, NodeRef, chars};

use super::Parameters;
use crate::namespaces::OUTPUT;
use crate::{Error, Result};

const PARAMETER_DOCUMENT: &str = "parameter-document";

/// The parameters that a main module's output declarations, given as local names and values, set.
///
/// `resolve_prefix` gives the namespace of a prefix, and for the empty prefix the default namespace
/// of elements. `load` reads the document at a URI that may be relative.
pub fn parameters_from_options(
    options: &[(SmolStr, SmolStr)],
    resolve_prefix: &dyn Fn(&str) -> Option<SmolStr>,
    load: &mut dyn FnMut(&str) -> Result<Node>,
) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    for (index, (name, value)) in options.iter().enumerate() {
        if options[..index].iter().any(|earlier| earlier.0 == *name) {
            return Err(Error::new("XQST0110", format!("output:{name} is declared twice")));
        }
        if name == PARAMETER_DOCUMENT {
            parameters = read_document(chars::trim(value), load)?;
        } else if ParameterKind::of(name).is_none_or(|kind| kind == ParameterKind::CharacterMap) {
            let message = format!("output:{name} is not a parameter that a prolog can declare");
            return Err(Error::new("XQST0109", message));
        }
    }
    for (name, value) in options.iter().filter(|option| option.0 != PARAMETER_DOCUMENT) {
        parameters.set(name, value, resolve_prefix)?;
    }
    Ok(parameters)
}

fn read_document(uri: &str, load: &mut dyn FnMut(&str) -> Result<Node>) -> Result<Parameters> {
    let unusable = |cause: &dyn std::fmt::Display| {
        Error::new("XQST0119", format!("cannot use the parameter document \"{uri}\": {cause}"))
    };
    let document = load(uri).map_err(|error| unusable(&error))?;
    let mut children = document.get().children();
    let root = children.find(|&child| is_parameters_element(child));
    let root = root.ok_or_else(|| unusable(&"its root is not output:serialization-parameters"));
    parameters_from_element(root?)
}

pub(crate) fn is_parameters_element(node: NodeRef<'_>) -> bool {
    is_element(node, "serialization-parameters")
}

/// The parameters that an `output:serialization-parameters` element sets.
pub(crate) fn parameters_from_element(root: NodeRef<'_>) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    let mut seen = HashSet::default();
    attributes(root, [])?;
    for element in child_elements(root)? {
        let Some(name) = element.name() else { continue };
        if !seen.insert(name) {
            return Err(Error::new("SEPM0019", format!("the parameter {name} is given twice")));
        }
        if name.uri() != OUTPUT && !name.uri().is_empty() {
            continue;
        }
        match ParameterKind::of(name.local()).filter(|_| !name.uri().is_empty()) {
            None => return Err(invalid(format!("there is no parameter {name}"))),
            Some(ParameterKind::CharacterMap) => read_character_map(element, &mut parameters)?,
            Some(_) => read_parameter(element, name.local(), &mut parameters)?,
        }
    }
    Ok(parameters)
}

fn read_parameter(element: NodeRef<'_>, name: &str, parameters: &mut Parameters) -> Result<()> {
    let [value] = attributes(element, ["value"])?;
    if child_elements(element)?.next().is_some() {
        return Err(invalid(format!("the parameter {name} must be an empty element")));
    }
    let resolve = |prefix: &str| element.resolve_prefix(prefix).map(SmolStr::new);
    parameters.set(name, value, &resolve).map_err(|error| match error.code {
        "SEPM0016" => invalid(error.message),
        _ => error.into(),
    })
}

fn read_character_map(element: NodeRef<'_>, parameters: &mut Parameters) -> Result<()> {
    attributes(element, [])?;
    for entry in child_elements(element)? {
        if !is_element(entry, "character-map") {
            match entry.name().map(|name| name.uri()) {
                Some(OUTPUT | "") => {
                    return Err(invalid("use-character-maps may hold only output:character-map"));
                }
                _ => continue,
            }
        }
        let [character, replacement] = attributes(entry, ["character", "map-string"])?;
        let character: char = character
            .parse()
            .map_err(|_| invalid(format!("\"{character}\" is not one character")))?;
        if parameters.character_map.insert(character, replacement.to_owned()).is_some() {
            return Err(Error::new("SEPM0018", format!("\"{character}\" is mapped twice")));
        }
    }
    Ok(())
}

fn is_element(node: NodeRef<'_>, local: &str) -> bool {
    node.kind() == NodeKind::Element && node.name().is_some_and(|it| it.is(OUTPUT, local))
}

fn child_elements(parent: NodeRef<'_>) -> Result<impl Iterator<Item = NodeRef<'_>>> {
    let mut texts = parent.children().filter(|child| child.kind() == NodeKind::Text);
    if let Some(text) = texts.find(|text| !chars::trim(text.string_value()).is_empty()) {
        let text = chars::trim(text.string_value());
        return Err(invalid(format!("the text \"{text}\" belongs in an attribute")));
    }
    Ok(parent.children().filter(|child| child.kind() == NodeKind::Element))
}

/// The values of the `required` attributes. Any others must be in a foreign namespace.
fn attributes<'a, const N: usize>(
    element: NodeRef<'a>,
    required: [&str; N],
) -> Result<[&'a str; N]> {
    let owner = element.name().map_or("", |name| name.lexical());
    for name in element.attributes().filter_map(NodeRef::name) {
        let is_unknown = name.uri().is_empty() && !required.contains(&name.local());
        if is_unknown || name.uri() == OUTPUT {
            return Err(invalid(format!("{owner} cannot have the attribute {name}")));
        }
    }
    let mut values = [""; N];
    for (value, name) in values.iter_mut().zip(required) {
        let missing = || invalid(format!("{owner} needs the attribute {name}"));
        *value = element.attribute("", name).ok_or_else(missing)?;
    }
    Ok(values)
}

fn invalid(message: impl Into<String>) -> Error {
    Error::new("SEPM0017", message.into())
}
