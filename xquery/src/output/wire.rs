//! An insertion point as bytes, so that another process can write segments for it.

use std::sync::Arc;

use xcleave_xml::serialize::{Bindings, XmlWriter};
use xcleave_xml::wire::{put, put_bytes, take_array, take_as, take_byte, take_str};

use super::content::{ContentState, OpenNode};
use super::destination::Plain;
use super::insertion_point::InsertionState;
use super::members::ArrayPlace;
use super::namespaces::CopyModes;
use super::tag::TagState;
use super::{Format, InsertionPoint, Method, NewEncoder, Parameters};

const LINES: u8 = 0;
const SERIALIZED: u8 = 1;
/// Serialized with an item separator, the only parameter that segments depend on.
const SEPARATED: u8 = 2;
const RECORDS: u8 = 3;

/// The methods that write arrays, and the `lines` format.
const ARRAY_METHODS: [Option<Method>; 3] = [None, Some(Method::Json), Some(Method::Adaptive)];

impl InsertionPoint {
    /// All that [`is_equivalent`](Self::is_equivalent) compares. `None` if its encoder is not among `encoders`.
    pub fn to_bytes(&self, encoders: &[NewEncoder]) -> Option<Vec<u8>> {
        let (InsertionState { content, plain, number, array }, mut out) = (&*self.0, Vec::new());
        match &plain.format {
            Format::Lines => out.push(LINES),
            Format::StyledLines(_) => return None,
            Format::Serialized(parameters) => match &parameters.item_separator {
                None => out.push(SERIALIZED),
                Some(separator) => {
                    out.push(SEPARATED);
                    put_bytes(&mut out, separator.as_bytes());
                }
            },
            Format::Records(own) => {
                let index = encoders.iter().position(|known| std::ptr::fn_addr_eq(*known, *own))?;
                out.extend([RECORDS, index as u8]);
            }
        }
        out.extend([plain.is_text, content.tag.state == TagState::Foreign].map(u8::from));
        put(&mut out, number.map_or(0, |number| number as u64 + 1));
        put(&mut out, array.map_or(0, |place| place.depth as u64));
        if let Some(place) = array {
            out.push(ARRAY_METHODS.iter().position(|&method| method == place.method)? as u8);
            let flags = [place.indents, place.string_values, place.allows_duplicate_names];
            out.extend(flags.map(u8::from));
        }
        for bindings in [plain.writer.scope(), &content.scope] {
            put(&mut out, bindings.len() as u64);
            let texts = bindings.iter().flat_map(|(prefix, uri)| [prefix, uri]);
            texts.for_each(|text| put_bytes(&mut out, text.as_bytes()));
        }
        for open in &content.open {
            out.extend([open.is_document, open.keeps_types].map(u8::from));
            put(&mut out, open.scope as u64);
            open.modes.put(&mut out);
        }
        Some(out)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote with the same `encoders`.
    pub fn from_bytes(mut bytes: &[u8], encoders: &[NewEncoder]) -> Option<Self> {
        let input = &mut bytes;
        let serialized = |item_separator| {
            Format::Serialized(Arc::new(Parameters { item_separator, ..Parameters::default() }))
        };
        let format = match take_byte(input)? {
            LINES => Format::Lines,
            SERIALIZED => serialized(None),
            SEPARATED => serialized(Some(take_str(input)?.into())),
            _ => Format::Records(*encoders.get(usize::from(take_byte(input)?))?),
        };
        let [is_text, is_in_tag] = take_array(input)?.map(|flag| flag == 1);
        let number = take_as::<usize>(input)?.checked_sub(1);
        let array = match take_as(input)? {
            0 => None,
            depth => Some(take_array_place(input, depth)?),
        };
        let plain = Plain { writer: XmlWriter::within(take_bindings(input)?), format, is_text };
        let mut content = ContentState { scope: take_bindings(input)?, ..ContentState::default() };
        content.tag.state = if is_in_tag { TagState::Foreign } else { TagState::Closed };
        while !input.is_empty() {
            let [is_document, keeps_types] = take_array(input)?.map(|flag| flag == 1);
            let (scope, modes) = (take_as(input)?, CopyModes::take(input)?);
            content.open.push(OpenNode { is_document, modes, keeps_types, scope });
        }
        Some(Self(Arc::new(InsertionState { content, plain, number, array })))
    }
}

fn take_array_place(input: &mut &[u8], depth: usize) -> Option<ArrayPlace> {
    let method = *ARRAY_METHODS.get(usize::from(take_byte(input)?))?;
    let [indents, string_values, allows_duplicate_names] = take_array(input)?.map(|flag| flag == 1);
    Some(ArrayPlace { method, indents, string_values, allows_duplicate_names, depth })
}

fn take_bindings(input: &mut &[u8]) -> Option<Bindings> {
    (0..take_as::<usize>(input)?).map(|_| take_str(input).zip(take_str(input))).collect()
}
