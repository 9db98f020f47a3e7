//! `fn:serialize`.

use xcleave_xml::serialize::ParameterKind;

use super::options::Options;
use super::prelude::*;
use crate::Occurrence;
use crate::output::{self, Parameters};

/// A subtree is written with the namespaces that its ancestors declare.
const MARKUP: Reads = Reads::SUBTREE.union(Reads::ANCESTORS);

pub(super) static FUNCTIONS: &[Builtin] =
    &[Builtin::new("fn:serialize($arg as item()*, $params as item()?) as xs:string", serialize)
        .reads(&[MARKUP, MARKUP])
        .optional(1)];

fn serialize(_: &mut Context, args: &Args) -> Result<Sequence> {
    let mut parameters = match args.opt_item(1) {
        None => Parameters::default(),
        Some(Item::Map(map)) => from_map(map, Options::of(args, 1))?,
        Some(Item::Node(node)) if output::is_parameters_element(node.get()) => {
            output::parameters_from_element(node.get())?
        }
        Some(other) => {
            let message = format!(
                "the parameters must be a map or an output:serialization-parameters element, not {}",
                other.describe()
            );
            return Err(Error::new("XPTY0004", message));
        }
    };
    // Only a map has defaults laid down; elsewhere, asking for standalone asks for a declaration.
    let omits = parameters.standalone.is_none() || args.map(1).is_ok();
    parameters.omit_xml_declaration.get_or_insert(omits);
    Ok(output::serialize(&args[0], &parameters)?.into())
}

fn from_map(map: &Map, options: Options<'_>) -> Result<Parameters> {
    let mut parameters = Parameters::default();
    for name in map.iter().filter_map(|(key, _)| key.as_str()) {
        let Some(kind) = ParameterKind::of(name) else { continue };
        let optional = |atomic| SequenceType::atomic(atomic, Occurrence::Optional);
        let required = match kind {
            ParameterKind::Boolean => optional(AtomicType::Boolean),
            ParameterKind::String => optional(AtomicType::String),
            ParameterKind::Decimal => optional(AtomicType::Decimal),
            ParameterKind::Method => optional(AtomicType::AnyAtomic),
            ParameterKind::Names => SequenceType::atomic(AtomicType::QName, Occurrence::Any),
            ParameterKind::CharacterMap => SequenceType::parse("map(xs:string, xs:string)?")?,
        };
        let value = options.get(name, &required)?.unwrap_or_default();
        match value.get(0) {
            None => {}
            Some(Item::Map(characters)) => set_character_map(&mut parameters, &characters)?,
            Some(_) => parameters.set(name, &lexical_form(kind, &value)?, &|_| None)?,
        }
    }
    Ok(parameters)
}

fn lexical_form(kind: ParameterKind, value: &Sequence) -> Result<String> {
    let words = value.atomize()?.into_iter().map(|word| match word {
        Atomic::QName(name) => Ok(name.expanded()),
        _ if kind == ParameterKind::Method && word.as_str().is_none() => {
            Err(Error::new("XPTY0004", "an output method must be a string or a QName"))
        }
        _ => Ok(word.to_string()),
    });
    Ok(words.collect::<Result<Vec<_>>>()?.join(" "))
}

fn set_character_map(parameters: &mut Parameters, map: &Map) -> Result<()> {
    for (key, value) in map.iter() {
        let character = key.to_text().parse().map_err(|_| {
            Error::new("SEPM0016", format!("use-character-maps: \"{key}\" is not one character"))
        })?;
        let replacement = value.clone().atomize_optional()?.map(|text| text.to_string());
        parameters.character_map.insert(character, replacement.unwrap_or_default());
    }
    Ok(())
}
