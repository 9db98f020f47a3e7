//! Axis steps, as moves among the paths of a projection.

use std::collections::BTreeSet;

use xcleave_xml::XML_NAMESPACE;
use xcleave_xml::project::{NameTest, Need, Projection, ProjectionPathId, Reach, Test};
use xcleave_xquery::ir::{self, Axis, Expr, ExprKind, NodeTest, Span, Step};

use super::path_set::{PathSet, Traits, TreeId};
use super::{BodyScope, PathAnalysis};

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
    pub(super) fn path(
        &mut self,
        expr: &Expr,
        focus: &PathSet,
        scope: &mut BodyScope,
        role: PathRole,
    ) -> PathSet {
        let value = self.traverse(expr, focus, scope, role);
        self.keep(&value, expr.span);
        value
    }

    /// Ancestors are there anyway, and asking for them would keep every element that might be one.
    fn keep(&mut self, value: &PathSet, span: Span) {
        if !value.may_be(Traits::ABOVE) {
            self.require(value, Need::Node, span);
        }
    }

    fn traverse(
        &mut self,
        expr: &Expr,
        focus: &PathSet,
        scope: &mut BodyScope,
        role: PathRole,
    ) -> PathSet {
        match &expr.kind {
            ExprKind::Step(step) => self.step(step, focus, scope, role, expr.span),
            ExprKind::Path(left, right) => {
                let context = self.traverse(left, focus, scope, role);
                if !matches!(&right.kind, ExprKind::Step(step) if step.is_downward()) {
                    self.keep(&context, left.span);
                }
                let is_many = context.may_be(Traits::MANY);
                let value = self.traverse(right, &context.one(), scope, role);
                if is_many || !matches!(right.kind, ExprKind::Step(_)) {
                    self.order(&value);
                }
                value.with(Traits::MANY)
            }
            ExprKind::Filter(base, predicate) => {
                let value = self.path(base, focus, scope, role);
                self.visit(predicate, &value.clone().one(), scope);
                value
            }
            ExprKind::Set(_, left, right) => {
                let value =
                    self.path(left, focus, scope, role).or(self.path(right, focus, scope, role));
                self.order(&value);
                value.with(Traits::MANY)
            }
            _ => self.visit(expr, focus, scope),
        }
    }

    fn step(
        &mut self,
        step: &Step,
        from: &PathSet,
        scope: &mut BodyScope,
        role: PathRole,
        span: Span,
    ) -> PathSet {
        let role = if step.predicates.iter().any(Expr::may_be_positional) {
            PathRole::Inner
        } else {
            role
        };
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
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let ancestors = self.ancestors(from, span);
                self.self_step(
                    &if step.axis == Axis::Ancestor {
                        ancestors
                    } else {
                        ancestors.or(from.clone())
                    },
                    test,
                )
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = self.parents(from, span);
                self.down(&parents, Reach::Child, test, PathRole::Inner, span)
            }
            Axis::Following | Axis::Preceding => {
                let document = self.root(from, span);
                self.down(&document, Reach::Descendant, test, PathRole::Inner, span)
            }
        };
        self.match_test(&value, test, span);
        if !step.predicates.is_empty() {
            self.keep(&value, span);
        }
        for predicate in &step.predicates {
            self.visit(predicate, &value.clone().one(), scope);
        }
        value.with(Traits::MANY)
    }

    /// Notes what deciding on a test reads, beyond a node's kind and name.
    pub(super) fn match_test(&mut self, value: &PathSet, test: &NodeTest, span: Span) {
        if matches!(test, NodeTest::Document(Some(_))) {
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
        let value = self.follow_axis(from, reach, test);
        if reach == Reach::DescendantOrSelf { value } else { value.without(Traits::OUTERMOST) }
    }

    fn self_step(&mut self, from: &PathSet, test: &NodeTest) -> PathSet {
        let mut paths = BTreeSet::new();
        for &(tree, path) in &from.paths {
            let (projection, test) = (self.projection(tree), projected_test(test, Reach::Itself));
            // The document and attributes pass only the test that all nodes pass.
            paths.insert((
                tree,
                if test == Test::Node {
                    path
                } else {
                    step_on(projection, path, Reach::Itself, test)
                },
            ));
        }
        from.at(paths)
    }

    fn follow_axis(&mut self, from: &PathSet, reach: Reach, test: &NodeTest) -> PathSet {
        let paths = from.paths.iter().map(|&(tree, path)| {
            (tree, step_on(self.projection(tree), path, reach, projected_test(test, reach)))
        });
        let value = from.at(paths.collect());
        if value.may_be(Traits::ABOVE) {
            self.require(&value, Need::Node, Span::default());
        }
        if reach == Reach::Attribute && value.may_be(Traits::NEW) {
            value.with(Traits::NEW_ATTRIBUTE)
        } else {
            value
        }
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

    pub(super) fn parents(&mut self, from: &PathSet, span: Span) -> PathSet {
        self.up(from, span, parent_paths)
    }

    fn ancestors(&mut self, from: &PathSet, span: Span) -> PathSet {
        self.up(from, span, ancestor_paths)
    }

    pub(super) fn root(&mut self, from: &PathSet, span: Span) -> PathSet {
        self.up(from, span, |_, _| vec![Projection::DOCUMENT])
    }

    /// Notes that `xml:lang` and `xml:base` are looked for on the nodes and their ancestors.
    pub(super) fn read_ancestors(&mut self, value: &PathSet) {
        self.found.opaque_reads_ancestors |= value.may_be(Traits::OPAQUE);
        for &(tree, path) in &value.paths {
            for path in ancestor_paths(self.projection(tree), path).into_iter().chain([path]) {
                self.keep_attributes(
                    tree,
                    path,
                    NameTest { uri: Some(XML_NAMESPACE.into()), local: None },
                );
            }
        }
    }

    pub(super) fn keep_attributes(
        &mut self,
        tree: TreeId,
        path: ProjectionPathId,
        names: NameTest,
    ) {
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
    let mut parents = if matches!(reach, Reach::Itself | Reach::DescendantOrSelf) {
        parent_paths(projection, before)
    } else {
        Vec::new()
    };
    match reach {
        Reach::Child | Reach::Attribute => parents.push(before),
        Reach::Descendant | Reach::DescendantOrSelf => {
            parents.extend([
                before,
                step_on(projection, before, Reach::Descendant, Test::Named(NameTest::default())),
            ]);
        }
        Reach::Itself => {}
    }
    parents
}

fn ancestor_paths(projection: &mut Projection, path: ProjectionPathId) -> Vec<ProjectionPathId> {
    let steps: Vec<ProjectionPathId> =
        std::iter::successors(Some(path), |&path| projection.parent(path)).collect();
    steps.into_iter().flat_map(|step| parent_paths(projection, step)).collect()
}
