//! How long the attribute defaults of each element are, for the limit on expansion.

use foldhash::HashMap;

use super::AttributeDecl;

/// The bytes that the defaults of one element would take if they were written.
#[derive(Debug, Default)]
pub(crate) struct DefaultLengths {
    by_attribute: HashMap<Box<str>, u64>,
    total: u64,
}

impl DefaultLengths {
    pub(super) fn add(&mut self, AttributeDecl { name, default, .. }: &AttributeDecl) {
        if let Some(default) = default {
            let length = (name.len() + default.len() + " =''".len()) as u64;
            self.by_attribute.insert(name.clone(), length);
            self.total += length;
        }
    }

    /// The bytes of those that a tag gets which has the attributes `written`.
    pub fn added_to<'a>(&self, written: impl Iterator<Item = &'a str>) -> u64 {
        self.total - written.filter_map(|name| self.by_attribute.get(name)).sum::<u64>()
    }

    /// The bytes of all of them for each byte of the shortest tag of `element`.
    pub fn ratio(&self, element: &str) -> u64 {
        self.total.div_ceil((element.len() + "</>".len()) as u64)
    }
}
