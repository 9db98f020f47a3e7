//! What updates read, and whether they stay within the part that asks for them.

use xcleave_xml::project::{NameTest, ProjectionPathId, Reach};
use xcleave_xquery::ir::{Expr, Span, Update};

use super::PathAnalysis;
use super::path_set::{PathSet, Traits, TreeId};

impl PathAnalysis<'_> {
    pub fn update(&mut self, update: &Update, focus: &PathSet, span: Span) -> PathSet {
        match update {
            Update::Delete { target } => drop(self.target(target, focus)),
            Update::ReplaceValue { target, value } => {
                self.target(target, focus);
                self.atomize(value, focus);
            }
            Update::Rename { target, name, .. } => {
                let target = self.target(target, focus);
                self.atomize(name, focus);
                self.keep_siblings_of_attributes(&target);
            }
            Update::Replace { target, replacement, .. } => {
                let target = self.target(target, focus);
                self.copy(replacement, focus);
                self.keep_siblings_of_attributes(&target);
            }
            Update::Insert { source, position, target, .. } => {
                let (content, target) = (self.copy(source, focus), self.target(target, focus));
                let is_beside = position.is_beside();
                let may_be_attribute = content.may_be(Traits::NEW_ATTRIBUTE | Traits::OPAQUE);
                if may_be_attribute || !self.attribute_paths(&content).is_empty() {
                    // Attributes that are inserted beside a node go to its parent.
                    self.restrictions.collects_updates |=
                        is_beside && !target.paths.is_empty() && target.may_be(Traits::OUTERMOST);
                    let owners = if is_beside { self.parents(&target, span) } else { target };
                    self.keep_all_attributes(&owners);
                }
            }
            Update::Copy { copies, modify, result, .. } => {
                for copy in copies {
                    let original = self.copy(&copy.source, focus);
                    self.read_ancestors(&original);
                    let new_node = PathSet::of(Traits::NEW | Traits::NEW_ATTRIBUTE);
                    self.scope.variables.insert(copy.slot, new_node);
                }
                // What it changes is its own copy, or else an error.
                let collects = self.restrictions.collects_updates;
                self.visit(modify, focus);
                self.restrictions.collects_updates = collects;
                return self.visit(result, focus);
            }
            Update::Invoke { function, args } => {
                for operand in args.iter().chain([function]) {
                    let value = self.visit(operand, focus);
                    self.escape(&value, operand.span);
                }
            }
        }
        PathSet::default()
    }

    fn target(&mut self, target: &Expr, focus: &PathSet) -> PathSet {
        let value = self.visit(target, focus);
        let is_elsewhere =
            |&(tree, _): &(TreeId, _)| self.scope.scan.map(TreeId::Parts) != Some(tree);
        let may_be_unowned = value.may_be(Traits::ABOVE | Traits::STORED)
            || (value.may_be(Traits::INNER) && self.restrictions.is_divided())
            || value.paths.iter().any(is_elsewhere);
        self.restrictions.collects_updates |= self.plan.program.is_updating
            && (value.may_be(Traits::OPAQUE) || (may_be_unowned && !value.paths.is_empty()));
        self.found.opaque_changes |= value.may_be(Traits::OPAQUE);
        value
    }

    /// The places of the attributes among the nodes.
    fn attribute_paths(&mut self, value: &PathSet) -> Vec<(TreeId, ProjectionPathId)> {
        let owner = |(tree, mut path)| {
            let projection = self.projection(tree);
            while matches!(projection.last_step(path).0, Reach::Itself | Reach::DescendantOrSelf) {
                path = projection.parent(path)?;
            }
            (projection.last_step(path).0 == Reach::Attribute).then_some((tree, path))
        };
        value.paths.iter().copied().filter_map(owner).collect()
    }

    /// A new name for an attribute must be checked against all the others of its element.
    fn keep_siblings_of_attributes(&mut self, target: &PathSet) {
        let attributes = PathSet::default().at(self.attribute_paths(target).into_iter().collect());
        let owners = self.parents(&attributes, Span::default());
        self.keep_all_attributes(&owners);
    }

    fn keep_all_attributes(&mut self, owners: &PathSet) {
        for &(tree, path) in &owners.paths {
            self.keep_attributes(tree, path, NameTest::default());
        }
    }
}
