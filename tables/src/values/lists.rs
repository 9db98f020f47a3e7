//! Finds the fields of JSON Lines that are a list in only some rows, which readers of tables stumble over.

use foldhash::HashMap;

use super::columns::RawColumn;
use crate::raw::RawBatch;
use crate::schema::MOST_COLUMNS;

const LIST: u8 = 1;
const SINGLE: u8 = 2;
/// Fields with longer dotted names are not followed, which keeps the work linear in the result.
const LONGEST_NAME: usize = 256;

/// What each field has been, by its dotted name.
#[derive(Debug, Default)]
pub(crate) struct ListFields {
    forms: HashMap<String, u8>,
    /// The paths and types of the last batch, which the next one often has too.
    last: [Vec<u8>; 2],
}

impl ListFields {
    /// Takes account of a batch.
    pub fn learn(&mut self, batch: &RawBatch<'_>) -> Option<()> {
        if self.last == [batch.paths, batch.types] {
            return Some(());
        }
        self.last = [batch.paths.into(), batch.types.into()];
        // What comes before the names of the members in each column.
        let mut prefixes: Vec<Option<String>> = Vec::new();
        for column in RawColumn::described(batch)? {
            let outer = prefixes.get(column.parent).map_or(Some(""), Option::as_deref);
            let prefix = match outer.zip(column.name) {
                Some((outer, name)) => {
                    let lists = if column.items.is_some() { LIST } else { 0 };
                    let singles = if column.has_singles() { SINGLE } else { 0 };
                    let prefix = format!("{outer}{name}.");
                    self.add(&prefix[..prefix.len() - 1], lists | singles);
                    Some(prefix).filter(|prefix| prefix.len() <= LONGEST_NAME)
                }
                None => outer.map(String::from),
            };
            prefixes.push(prefix);
        }
        Some(())
    }

    fn add(&mut self, name: &str, form: u8) {
        // Keys that come from the data may never repeat.
        let has_room = self.forms.len() < MOST_COLUMNS;
        match self.forms.get_mut(name) {
            Some(forms) => *forms |= form,
            None if has_room => _ = self.forms.insert(name.into(), form),
            None => {}
        }
    }

    /// The fields that have been both a list and something else, sorted.
    pub fn uneven(&self) -> Vec<String> {
        let uneven = self.forms.iter().filter(|&(_, &forms)| forms == LIST | SINGLE);
        let mut names: Vec<_> = uneven.map(|(name, _)| name.clone()).collect();
        names.sort_unstable();
        names
    }
}
