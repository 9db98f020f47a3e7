//! The focus of an expression.

use super::Item;

/// The context item, its position from 1, and the number of items.
///
/// Where no expression in it reads the size, the size is not computed.
#[derive(Clone, Debug, Default)]
pub struct Focus {
    pub item: Option<Item>,
    pub position: usize,
    pub size: usize,
}

impl Focus {
    #[inline]
    pub fn new(item: impl Into<Item>, position: usize, size: usize) -> Focus {
        Focus { item: Some(item.into()), position, size }
    }

    /// The focus on one item alone.
    #[inline]
    pub fn on(item: impl Into<Item>) -> Focus {
        Focus::new(item, 1, 1)
    }
}
