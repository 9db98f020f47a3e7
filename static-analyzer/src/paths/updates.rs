//! What updates read, and whether they stay within the part that asks for them.

use xcleave_xml::project::{NameTest, PathId, Reach};
use xcleave_xquery::ir::{Expr, Span, Update};

use super::value::{Traits, TreeId, Value};
use super::{Analysis, Frame};

impl Analysis<'_> {
    pub(super) fn update(
        &mut self,
        update: &Update,
        focus: &Value,
        frame: &mut Frame,
        span: Span,
    ) -> Value {
        match update {
            Update::Delete { target } => drop(self.target(target, focus, frame)),
            Update::ReplaceValue { target, value } => {
                self.target(target, focus, frame);
                self.atomize(value, focus, frame);
            }
            Update::Rename { target, name, .. } => {
                let target = self.target(target, focus, frame);
                self.atomize(name, focus, frame);
                self.keep_siblings_of_attributes(&target);
            }
            Update::Replace { target, replacement, .. } => {
                let target = self.target(target, focus, frame);
                self.copy(replacement, focus, frame);
                self.keep_siblings_of_attributes(&target);
            }
            Update::Insert { source, position, target, .. } => {
                let (content, target) =
                    (self.copy(source, focus, frame), self.target(target, focus, frame));
                let is_beside = position.is_beside();
                if content.may_be(Traits::NEW_ATTRIBUTE.and(Traits::OPAQUE))
                    || !self.attribute_places(&content).is_empty()
                {
                    // Attributes that are inserted beside a node go to its parent.
                    self.restrictions.collects_updates |=
                        is_beside && !target.places.is_empty() && target.may_be(Traits::OUTERMOST);
                    let owners = if is_beside { self.parents(&target, span) } else { target };
                    self.keep_all_attributes(&owners);
                }
            }
            Update::Copy { copies, modify, result, .. } => {
                for copy in copies {
                    let original = self.copy(&copy.source, focus, frame);
                    self.read_ancestors(&original);
                    frame
                        .variables
                        .insert(copy.slot, Value::of(Traits::NEW.and(Traits::NEW_ATTRIBUTE)));
                }
                // What it changes is its own copy, or else an error.
                let collects = self.restrictions.collects_updates;
                self.visit(modify, focus, frame);
                self.restrictions.collects_updates = collects;
                return self.visit(result, focus, frame);
            }
            Update::Invoke { function, args } => {
                for operand in args.iter().chain([function]) {
                    let value = self.visit(operand, focus, frame);
                    self.escape(&value, operand.span);
                }
            }
        }
        Value::default()
    }

    fn target(&mut self, target: &Expr, focus: &Value, frame: &mut Frame) -> Value {
        let value = self.visit(target, focus, frame);
        let is_elsewhere = |&(tree, _): &(TreeId, _)| frame.scan.map(TreeId::Parts) != Some(tree);
        let may_be_unowned = value.may_be(Traits::ABOVE.and(Traits::STORED))
            || value.places.iter().any(is_elsewhere);
        self.restrictions.collects_updates |= self.plan.program.is_updating
            && (value.may_be(Traits::OPAQUE) || (may_be_unowned && !value.places.is_empty()));
        self.found.opaque_changes |= value.may_be(Traits::OPAQUE);
        value
    }

    /// The places of the attributes among the nodes.
    fn attribute_places(&mut self, value: &Value) -> Vec<(TreeId, PathId)> {
        let owner = |(tree, mut path)| {
            let projection = self.projection(tree);
            while matches!(projection.last_step(path).0, Reach::Itself | Reach::DescendantOrSelf) {
                path = projection.parent(path)?;
            }
            (projection.last_step(path).0 == Reach::Attribute).then_some((tree, path))
        };
        value.places.iter().copied().filter_map(owner).collect()
    }

    /// A new name for an attribute must be checked against all the others of its element.
    fn keep_siblings_of_attributes(&mut self, target: &Value) {
        let attributes = Value::default().at(self.attribute_places(target).into_iter().collect());
        let owners = self.parents(&attributes, Span::default());
        self.keep_all_attributes(&owners);
    }

    fn keep_all_attributes(&mut self, owners: &Value) {
        for &(tree, path) in &owners.places {
            self.keep_attributes(tree, path, NameTest::default());
        }
    }
}
