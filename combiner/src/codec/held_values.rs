//! What stays in memory, with only its number in the bytes.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use foldhash::HashMap;
use xcleave_xml::{DocumentId, NodeRef};
use xcleave_xquery::{Error, Item};

/// A large constructed tree is copied this often. One that comes up still more often is most
/// likely a variable's value, which is in memory anyway, and copying it for each row would be quadratic.
const MOST_COPIES: u32 = 4;
const MOST_COUNTED_TREES: usize = 4096;

#[derive(Default)]
pub(super) struct HeldValues(RwLock<HeldTable>);

#[derive(Default)]
struct HeldTable {
    items: Vec<Item>,
    errors: Vec<Error>,
    /// The number of the root of each held tree, by the tree's address.
    trees: HashMap<usize, usize>,
    copies: HashMap<DocumentId, u32>,
}

impl HeldValues {
    pub fn hold_item(&self, item: &Item) -> usize {
        let items = &mut self.write().items;
        items.push(item.clone());
        items.len() - 1
    }

    /// The number of the item that is the root of the node's tree.
    pub fn hold_tree(&self, node: NodeRef<'_>) -> usize {
        let HeldTable { items, trees, .. } = &mut *self.write();
        *trees.entry(Arc::as_ptr(node.tree()).addr()).or_insert_with(|| {
            items.push(node.root().into());
            items.len() - 1
        })
    }

    pub fn hold_error(&self, error: &Error) -> usize {
        let errors = &mut self.write().errors;
        errors.push(error.clone());
        errors.len() - 1
    }

    /// Counts one more use of a large constructed tree, and tells whether to hold it.
    pub fn is_copied_often(&self, tree: DocumentId) -> bool {
        let copies = &mut self.write().copies;
        if copies.len() >= MOST_COUNTED_TREES {
            copies.clear();
        }
        let count = copies.entry(tree).or_default();
        *count = count.saturating_add(1);
        *count > MOST_COPIES
    }

    pub fn item(&self, number: usize) -> Option<Item> {
        self.read().items.get(number).cloned()
    }

    pub fn error(&self, number: usize) -> Option<Error> {
        self.read().errors.get(number).cloned()
    }

    fn read(&self) -> RwLockReadGuard<'_, HeldTable> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, HeldTable> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}
