//! Finds the fields of JSON Lines that are a list in only some rows, which readers of tables stumble over.

use foldhash::HashMap;
use xcleave_xml::wire::{put_bytes, take_byte, take_bytes};
use xcleave_xquery::Item;

use crate::schema::MOST_COLUMNS;
use crate::stack::with_stack;

const LIST: u8 = 1;
const SINGLE: u8 = 2;
/// Fields with longer dotted names are not followed, which keeps the work linear in the result.
const LONGEST_NAME: usize = 256;

/// Appends the dotted name of each field below `prefix` that has a value, and whether that is a list.
pub(super) fn describe(item: &Item, prefix: &mut Vec<u8>, out: &mut Vec<u8>) {
    let length = prefix.len();
    match item {
        Item::Map(map) if length <= LONGEST_NAME => {
            for (key, value) in map.iter().filter(|(_, value)| !value.is_empty()) {
                prefix.extend_from_slice(key.to_text().as_bytes());
                let single = value.single();
                let is_list = value.len() > 1 || matches!(single, Some(Item::Array(_)));
                out.push(if is_list { LIST } else { SINGLE });
                put_bytes(out, prefix);
                if is_list || matches!(single, Some(Item::Map(_))) {
                    prefix.push(b'.');
                    value.iter().for_each(|item| describe(&item, prefix, out));
                }
                prefix.truncate(length);
            }
        }
        Item::Array(array) => {
            let items = array.members().iter().flat_map(|member| member.iter());
            with_stack(|| items.for_each(|item| describe(&item, prefix, out)));
        }
        _ => {}
    }
}

/// What each field has been.
#[derive(Debug, Default)]
pub(crate) struct ListFields {
    forms: HashMap<Box<[u8]>, u8>,
    /// Most rows are described as the one before them.
    last: Vec<u8>,
}

impl ListFields {
    /// Takes account of the description of a row.
    pub fn learn(&mut self, mut fields: &[u8]) {
        if self.last == fields {
            return;
        }
        fields.clone_into(&mut self.last);
        while let Some((form, name)) = take_byte(&mut fields).zip(take_bytes(&mut fields)) {
            // Keys that come from the data may never repeat.
            let has_room = self.forms.len() < MOST_COLUMNS;
            match self.forms.get_mut(name) {
                Some(forms) => *forms |= form,
                None if has_room => _ = self.forms.insert(name.into(), form),
                None => {}
            }
        }
    }

    /// The fields that have been both a list and something else, sorted.
    pub fn uneven(&self) -> Vec<String> {
        let uneven = self.forms.iter().filter(|&(_, &forms)| forms == LIST | SINGLE);
        let mut names: Vec<_> =
            uneven.map(|(name, _)| String::from_utf8_lossy(name).into()).collect();
        names.sort_unstable();
        names
    }
}
