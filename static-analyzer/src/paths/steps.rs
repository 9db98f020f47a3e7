//! Axis steps, as moves among the paths of a projection.

use std::collections::BTreeSet;

use xcleave_xml::XML_NAMESPACE;
use xcleave_xml::project::{NameTest, Need, Projection, ProjectionPathId, Reach, Test};
use xcleave_xquery::ir::{self, Axis, Expr, ExprKind, NodeTest, Span, Step};

use super::PathAnalysis;
use super::path_set::{PathSet, Traits, TreeId};
use crate::plan::prefixes;

/// The size at which a projection stops telling paths apart by more than their last step.
const MOST_PATHS: usize = 4096;

/// Whether a path is the one that a scan starts with. Each part finds its own nodes on that path, so
/// nothing on the way needs to be whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PathRole {
    Scanned,
    Inner,
}

/// The same test, as a projection has it. That knows no prefixes, so for a written name it passes more.
pub fn name_test(test: &ir::NameTest) -> NameTest {
    match test {
        ir::NameTest::Any => NameTest::default(),
        ir::NameTest::Name(name) => NameTest::exactly(name.uri(), name.local()),
        ir::NameTest::Namespace(uri) => NameTest { uri: Some(uri.clone()), local: None },
        ir::NameTest::Local(local) => NameTest { uri: None, local: Some(local.clone()) },
        ir::NameTest::Written(written) => NameTest { uri: None, local: written.local.clone() },
    }
}

/// A test that passes at least the nodes that `test` does on this reach.
fn projected_test(test: &NodeTest, reach: Reach) -> Test {
    match (test, reach == Reach::Attribute) {
        (NodeTest::Element(name), false) | (NodeTest::Attribute(name), true) => {
            Test::Named(name_test(name))
        }
        (NodeTest::Typed { test, .. }, _) => projected_test(test, reach),
        (NodeTest::Text, false) => Test::Text,
        (NodeTest::Comment, false) => Test::Comment,
        (NodeTest::Instruction(_), false) => Test::Instruction,
        _ => Test::Node,
    }
}

impl PathAnalysis<'_> {
    /// The nodes on a path. Those that it only passes through are kept only if something below them is.
    pub fn path(&mut self, expr: &Expr, focus: &PathSet, role: PathRole) -> PathSet {
        let value = self.traverse(expr, focus, role);
        self.keep(&value, expr.span);
        value
    }

    /// Ancestors are there anyway, and asking for them would keep every element that might be one.
    fn keep(&mut self, value: &PathSet, span: Span) {
        if !value.may_be(Traits::ABOVE) {
            self.require(value, Need::Node, span);
        }
    }

    fn traverse(&mut self, expr: &Expr, focus: &PathSet, role: PathRole) -> PathSet {
        match &expr.kind {
            ExprKind::Step(step) => self.step(step, focus, role, expr.span),
            ExprKind::Path(left, right) => {
                let context = self.traverse(left, focus, role);
                if !matches!(&right.kind, ExprKind::Step(step) if step.is_downward()) {
                    self.keep(&context, left.span);
                }
                let is_many = context.may_be(Traits::MANY);
                let value = self.traverse(right, &context.one(), role);
                if is_many || !matches!(right.kind, ExprKind::Step(_)) {
                    self.order(&value);
                }
                value.with(Traits::MANY)
            }
            ExprKind::Filter(base, predicate) => {
                let value = self.path(base, focus, role);
                self.visit(predicate, &value.clone().one());
                value
            }
            ExprKind::Set(_, left, right) => {
                let value = self.path(left, focus, role).or(self.path(right, focus, role));
                self.order(&value);
                value.with(Traits::MANY)
            }
            _ => self.visit(expr, focus),
        }
    }

    fn step(&mut self, step: &Step, from: &PathSet, role: PathRole, span: Span) -> PathSet {
        let is_positional = step.predicates.iter().any(Expr::may_be_positional);
        let role = if is_positional { PathRole::Inner } else { role };
        let test = &step.test;
        self.found.names.note(test, from, span);
        let value = match step.axis {
            Axis::Child => self.down(from, Reach::Child, test, role, span),
            Axis::Descendant => self.down(from, Reach::Descendant, test, role, span),
            Axis::DescendantOrSelf => self.down(from, Reach::DescendantOrSelf, test, role, span),
            Axis::Attribute => self.follow_axis(from, Reach::Attribute, test),
            Axis::Itself => self.self_step(from, test),
            Axis::Parent => {
                let parents = self.parents(from, span);
                self.self_step(&parents, test)
            }
            Axis::Ancestor => {
                let ancestors = self.up(from, span, ancestor_paths);
                self.self_step(&ancestors, test)
            }
            Axis::AncestorOrSelf => {
                let ancestors = self.up(from, span, ancestor_paths);
                self.self_step(&ancestors.or(from.clone()), test)
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = self.parents(from, span);
                self.down(&parents, Reach::Child, test, PathRole::Inner, span)
            }
            Axis::Following | Axis::Preceding => {
                let document = self.root(from, span);
                let nodes = self.down(&document, Reach::Descendant, test, PathRole::Inner, span);
                // Those of a large document are copies from a table.
                if self.restrictions.is_divided() {
                    nodes.with(Traits::STORED).without(Traits::ABOVE)
                } else {
                    nodes
                }
            }
        };
        self.match_test(&value, test, span);
        if !step.predicates.is_empty() {
            self.keep(&value, span);
        }
        for predicate in &step.predicates {
            self.visit(predicate, &value.clone().one());
        }
        value.with(Traits::MANY)
    }

    /// Notes what deciding on a test reads, beyond a node's kind and name.
    pub fn match_test(&mut self, value: &PathSet, test: &NodeTest, span: Span) {
        if matches!(test, NodeTest::Document(Some(_))) {
            self.restrictions.undivided_for.get_or_insert(span);
            self.require(value, Need::Subtree, span);
        }
    }

    fn down(
        &mut self,
        from: &PathSet,
        reach: Reach,
        test: &NodeTest,
        role: PathRole,
        span: Span,
    ) -> PathSet {
        if role == PathRole::Scanned {
            return self.follow_axis(from, reach, test);
        }
        self.keep_whole(from, span);
        let value = self.follow_axis(from, reach, test).with(Traits::INNER);
        if reach == Reach::DescendantOrSelf { value } else { value.without(Traits::OUTERMOST) }
    }

    fn self_step(&mut self, from: &PathSet, test: &NodeTest) -> PathSet {
        // The document and attributes pass only the test that all nodes pass.
        if projected_test(test, Reach::Itself) == Test::Node {
            return from.clone();
        }
        self.moved(from, Reach::Itself, test)
    }

    fn moved(&mut self, from: &PathSet, reach: Reach, test: &NodeTest) -> PathSet {
        let paths = from.paths.iter().map(|&(tree, path)| {
            (tree, step_on(self.projection(tree), path, reach, projected_test(test, reach)))
        });
        from.at(paths.collect())
    }

    fn follow_axis(&mut self, from: &PathSet, reach: Reach, test: &NodeTest) -> PathSet {
        let value = self.moved(from, reach, test);
        if value.may_be(Traits::ABOVE) {
            self.require(&value, Need::Node, Span::default());
        }
        let is_new_attribute = reach == Reach::Attribute && value.may_be(Traits::NEW);
        if is_new_attribute { value.with(Traits::NEW_ATTRIBUTE) } else { value }
    }

    fn up(
        &mut self,
        from: &PathSet,
        span: Span,
        mut to: impl FnMut(&mut Projection, ProjectionPathId) -> Vec<ProjectionPathId>,
    ) -> PathSet {
        self.keep(from, span);
        if from.may_be(Traits::OPAQUE) {
            self.found.opaque_leaves_subtree.get_or_insert(span);
        }
        let mut paths = BTreeSet::new();
        for &(tree, path) in &from.paths {
            paths.extend(to(self.projection(tree), path).into_iter().map(|path| (tree, path)));
        }
        from.at(paths).with(Traits::ABOVE)
    }

    pub fn parents(&mut self, from: &PathSet, span: Span) -> PathSet {
        self.up(from, span, parent_paths)
    }

    pub fn root(&mut self, from: &PathSet, span: Span) -> PathSet {
        self.up(from, span, |_, _| vec![Projection::DOCUMENT])
    }

    /// Notes that `xml:lang` and `xml:base` are looked for on the nodes and their ancestors.
    pub fn read_ancestors(&mut self, value: &PathSet) {
        self.found.opaque_reads_ancestors |= value.may_be(Traits::OPAQUE);
        for &(tree, path) in &value.paths {
            for path in ancestor_paths(self.projection(tree), path).into_iter().chain([path]) {
                let in_xml_namespace = NameTest { uri: Some(XML_NAMESPACE.into()), local: None };
                self.keep_attributes(tree, path, in_xml_namespace);
            }
        }
    }

    pub fn keep_attributes(&mut self, tree: TreeId, path: ProjectionPathId, names: NameTest) {
        let projection = self.projection(tree);
        if path != Projection::DOCUMENT && !projection.is_leaf(path) {
            let attributes = step_on(projection, path, Reach::Attribute, Test::Named(names));
            projection.require(attributes, Need::Node);
        }
    }
}

/// A path that selects at least the nodes that a step from `from` does. Each `..` or union in a chain of steps
/// multiplies the paths, so in a full projection the step is taken from anywhere, and only its test adds a path.
fn step_on(
    projection: &mut Projection,
    from: ProjectionPathId,
    reach: Reach,
    test: Test,
) -> ProjectionPathId {
    if projection.ids().len() < MOST_PATHS {
        return projection.step(from, reach, test);
    }
    match reach {
        Reach::Child | Reach::Descendant => {
            projection.step(Projection::DOCUMENT, Reach::Descendant, test)
        }
        Reach::Attribute => {
            let any = Test::Named(NameTest::default());
            let owners = projection.step(Projection::DOCUMENT, Reach::Descendant, any);
            projection.step(owners, reach, test)
        }
        // A leaf may be an attribute, which is no descendant of the document.
        Reach::Itself | Reach::DescendantOrSelf if projection.is_leaf(from) => from,
        Reach::Itself | Reach::DescendantOrSelf => {
            projection.step(Projection::DOCUMENT, Reach::DescendantOrSelf, test)
        }
    }
}

fn parent_paths(projection: &mut Projection, path: ProjectionPathId) -> Vec<ProjectionPathId> {
    let Some(before) = projection.parent(path) else { return Vec::new() };
    let reach = projection.last_step(path).0;
    let mut parents = match reach {
        Reach::Itself | Reach::DescendantOrSelf => parent_paths(projection, before),
        _ => Vec::new(),
    };
    parents.extend((reach != Reach::Itself).then_some(before));
    if matches!(reach, Reach::Descendant | Reach::DescendantOrSelf) {
        let any = Test::Named(NameTest::default());
        parents.push(step_on(projection, before, Reach::Descendant, any));
    }
    parents
}

fn ancestor_paths(projection: &mut Projection, path: ProjectionPathId) -> Vec<ProjectionPathId> {
    let steps: Vec<_> = prefixes(projection, path).collect();
    steps.into_iter().flat_map(|step| parent_paths(projection, step)).collect()
}
