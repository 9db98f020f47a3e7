//! Looking for conflicts among pending updates.

use foldhash::HashSet;
use xcleave_xml::{Node, NodeKind, NodeRef, QName};

use super::{Change, Edit, PendingUpdates, Primitive, Put, rebuild};
use crate::{Error, Item, Resources, Result};

/// Pending updates that do not conflict, in the document order of their targets.
#[derive(Clone, Debug, Default)]
pub struct CheckedUpdates(PendingUpdates);

impl PendingUpdates {
    /// Orders the updates by target and reports the first conflict in document order.
    ///
    /// The tree of an element that gets an attribute, or whose attribute is renamed or replaced,
    /// must hold all of that element's attributes.
    pub fn check(mut self) -> Result<CheckedUpdates> {
        // The sort is stable, and takes one pass where the targets came in order.
        self.primitives.sort_by(|a, b| a.target.cmp(&b.target));
        let checked = CheckedUpdates(self);
        checked.edits().try_for_each(check_edit)?;
        check_puts(checked.puts())?;
        Ok(checked)
    }
}

impl CheckedUpdates {
    /// The primitives. Those with the same target are in the order of their creation.
    pub fn primitives(&self) -> &[Primitive] {
        &self.0.primitives
    }

    /// The calls of `fn:put`, each with a URI of its own.
    pub fn puts(&self) -> &[Put] {
        &self.0.puts
    }

    /// What happens to each node, in document order. An attribute's edit is part of its element's.
    pub fn edits(&self) -> impl Iterator<Item = Edit<'_>> {
        let groups = self.primitives().chunk_by(|a, b| a.owner() == b.owner());
        groups.map(|group| Edit::new(group[0].owner(), group))
    }

    /// A new tree: `node` and all below it as they are after the updates. What happens around it,
    /// its own deletion or replacement included, is left out.
    pub fn apply_to(&self, node: &Node) -> Node {
        let start = self.primitives().partition_point(|primitive| primitive.target < *node);
        let tree = node.get().tree();
        rebuild::rebuild(node.get(), &self.primitives()[start..], tree.document_uri().cloned())
    }

    /// Carries out the calls of `fn:put`, which see the other updates.
    pub fn store(&self, resources: &dyn Resources) -> Result<()> {
        self.puts().iter().try_for_each(|put| resources.put(&put.uri, &self.apply_to(&put.node)))
    }
}

fn check_edit(edit: Edit<'_>) -> Result<()> {
    check_repeats(edit)?;
    edit.attribute_edits().try_for_each(check_repeats)?;
    let Some(last) = edit.primitives().iter().rfind(|primitive| brings_names(primitive)) else {
        return Ok(());
    };
    check_bindings(edit)?;
    // Of the trees that hold the element, this one is sure to have all its attributes.
    check_attribute_names(Edit::new(last.owner(), edit.primitives()))
        .map_err(|error| error.at(last.span))
}

fn brings_names(primitive: &Primitive) -> bool {
    match primitive.change {
        Change::InsertAttributes(_) | Change::ReplaceAttribute(_) => true,
        // The name of an element can clash only with a name that an attribute brings.
        Change::Rename(_) => primitive.target.kind() == NodeKind::Attribute,
        _ => false,
    }
}

fn check_repeats(edit: Edit<'_>) -> Result<()> {
    let (mut renamed, mut replaced, mut revalued) = (false, false, false);
    for primitive in edit.own_primitives() {
        let (seen, code, verb) = match primitive.change {
            Change::Rename(_) => (&mut renamed, "XUDY0015", "is renamed"),
            Change::Replace(_) | Change::ReplaceAttribute(_) => {
                (&mut replaced, "XUDY0016", "is replaced")
            }
            Change::ReplaceValue(_) => (&mut revalued, "XUDY0017", "gets a new value"),
            _ => continue,
        };
        if std::mem::replace(seen, true) {
            let node = describe(edit.node());
            let message = format!("{node} {verb} more than once; make it the target only once");
            return Err(Error::new(code, message).at(primitive.span));
        }
    }
    Ok(())
}

fn check_bindings(edit: Edit<'_>) -> Result<()> {
    let mut seen: Vec<(&str, &str)> = Vec::new();
    for primitive in edit.primitives() {
        for (prefix, uri) in primitive.implied_bindings() {
            match seen.iter().find(|(bound, _)| *bound == prefix) {
                None => seen.push((prefix, uri)),
                Some(&(_, other)) if other != uri => {
                    let message = format!(
                        "{} would bind the prefix \"{prefix}\" to both \"{other}\" and \"{uri}\"; \
                         use two prefixes",
                        describe(edit.node())
                    );
                    return Err(Error::new("XUDY0024", message).at(primitive.span));
                }
                Some(_) => {}
            }
        }
    }
    Ok(())
}

fn check_attribute_names(edit: Edit<'_>) -> Result<()> {
    let mut names: Vec<&QName> = Vec::new();
    edit.each_attribute(|attribute| names.push(attribute.name));
    names.sort_unstable();
    match names.windows(2).find(|pair| pair[0] == pair[1]) {
        None => Ok(()),
        Some(pair) => {
            let message = format!(
                "{} would have the attribute {} twice; replace its value instead, or delete it too",
                describe(edit.node()),
                pair[0]
            );
            Err(Error::new("XUDY0021", message))
        }
    }
}

fn check_puts(puts: &[Put]) -> Result<()> {
    let mut uris = HashSet::default();
    match puts.iter().find(|put| !uris.insert(&put.uri)) {
        None => Ok(()),
        Some(put) => Err(Error::new("XUDY0031", format!("fn:put stores twice at {}", put.uri))),
    }
}

pub(crate) fn describe(node: NodeRef<'_>) -> String {
    Item::from(node).describe()
}
