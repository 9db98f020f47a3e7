//! Calls and global variables.

use std::collections::BTreeMap;

use xcleave_xml::project::Need;
use xcleave_xquery::ir::{BuiltinCall, Expr, FunctionId, GlobalId, Slot, Span};
use xcleave_xquery::{
    BuiltinId, BuiltinRef, Effect, FocusUse, ItemType, Reads, SequenceType, Stability,
};

use super::path_set::{PathSet, Traits};
use super::{BodyScope, PathAnalysis};

/// Past this many different calls, functions are no longer followed call by call.
const MOST_CALLS: usize = 2000;

/// Whether values of this type are maps, arrays or functions, which hold no nodes of their own.
pub(crate) fn is_container(declared: &SequenceType) -> bool {
    matches!(declared.item, ItemType::Function(_) | ItemType::Map(..) | ItemType::Array(_))
}

impl PathAnalysis<'_> {
    pub fn global(&mut self, id: GlobalId) -> PathSet {
        if let Some(known) = self.memo.globals.get(&id) {
            return known.clone();
        }
        self.memo.globals.insert(id, PathSet::default());
        let global = &self.plan.program[id];
        let value =
            global.initializer.as_ref().map(|body| self.body(&body.expr, BodyScope::default()));
        let declared = global.declared.clone().unwrap_or(SequenceType::ANY);
        let value = self.convert(value.unwrap_or_default(), &declared, global.span);
        self.memo.globals.insert(id, value.clone());
        value
    }

    /// The function conversion rules.
    fn convert(&mut self, value: PathSet, declared: &SequenceType, span: Span) -> PathSet {
        if matches!(declared.item, ItemType::Atomic(_)) {
            self.require(&value, Need::Text, span);
            return PathSet::default();
        }
        self.match_type(&value, declared, span);
        value
    }

    pub fn call(&mut self, id: FunctionId, args: &[Expr], focus: &PathSet) -> PathSet {
        let function = &self.plan.program[id];
        let mut values = Vec::new();
        for (argument, declared) in args.iter().zip(&function.signature.params) {
            let value = self.visit(argument, focus);
            values.push(self.convert(value, declared, argument.span));
        }
        if function.recursive || self.memo.calls.len() > MOST_CALLS {
            for (value, argument) in values.iter().zip(args) {
                self.escape(value, argument.span);
            }
            self.opaque_function(id);
            return self.convert(PathSet::opaque(), &function.signature.result, function.span);
        }
        let key = (id, self.scope.scan, values);
        if let Some(known) = self.memo.calls.get(&key) {
            return known.clone();
        }
        let variables =
            key.2.iter().cloned().enumerate().map(|(index, value)| (Slot(index), value)).collect();
        let result = self.body(&function.body.expr, BodyScope { variables, scan: self.scope.scan });
        let result = self.convert(result, &function.signature.result, function.body.expr.span);
        self.memo.calls.insert(key, result.clone());
        result
    }

    /// Analyses a function once for all the calls that cannot be followed.
    pub fn opaque_function(&mut self, id: FunctionId) {
        if !self.memo.opaque_functions.insert(id) {
            return;
        }
        let function = &self.plan.program[id];
        let mut variables = BTreeMap::new();
        for (index, declared) in function.signature.params.iter().enumerate() {
            variables.insert(Slot(index), self.convert(PathSet::opaque(), declared, function.span));
        }
        variables.extend(function.captures.iter().map(|&slot| (slot, PathSet::opaque())));
        let result = self.body(&function.body.expr, BodyScope { variables, scan: None });
        let result = self.convert(result, &function.signature.result, function.body.expr.span);
        self.escape(&result, function.body.expr.span);
    }

    pub fn builtin(&mut self, call: &BuiltinCall, focus: &PathSet, span: Span) -> PathSet {
        let values: Vec<PathSet> =
            call.args.iter().map(|argument| self.visit(argument, focus)).collect();
        if let (Some(BuiltinId::Root), [node]) = (call.function.id(), values.as_slice()) {
            return self.root(node, span);
        }
        self.apply(call.function, values, focus, span)
    }

    /// A reference to a built-in function may be called with anything that has escaped.
    pub fn builtin_item(&mut self, function: BuiltinRef, focus: &PathSet, span: Span) -> PathSet {
        let result = self.apply(function, vec![PathSet::opaque(); function.arity()], focus, span);
        self.escape(&result, span)
    }

    fn apply(
        &mut self,
        function: BuiltinRef,
        values: Vec<PathSet>,
        focus: &PathSet,
        span: Span,
    ) -> PathSet {
        let mut result = PathSet::of(Traits::MANY);
        if function.effect() == Effect::Constructs {
            result = result.with(Traits::NEW);
        }
        let may_give_nodes = matches!(function.result().item, ItemType::Any | ItemType::Node(_));
        if function.effect() == Effect::ReadsResource && may_give_nodes {
            self.found.reads_other_documents = true;
            // The URI may be that of an input, and a change to that belongs to no part.
            if self.plan.program.is_updating {
                result = result.with(Traits::OPAQUE);
            }
        }
        for (index, value) in values.into_iter().enumerate() {
            let is_stored = is_container(function.param(index));
            let reads = if is_stored { Reads::ESCAPES } else { function.reads(index) };
            // New trees are numbered in the order in which they are asked about.
            self.restrictions.constructs_in_order |=
                function.stability() == Stability::Process && value.may_be(Traits::NEW);
            result = result.or(self.read(value, reads, span));
        }
        if function.focus() != FocusUse::NONE {
            result = result.or(self.read(focus.clone(), Reads::UNKNOWN, span));
        }
        if function.effect() == Effect::Nondeterministic && function.focus() != FocusUse::NONE {
            // It can look up any function, among them those that leave a node's subtree.
            self.found.opaque_leaves_subtree.get_or_insert(span);
            (self.found.opaque_is_ordered, self.found.reads_other_documents) = (true, true);
            (0..self.plan.program.functions.len())
                .for_each(|index| self.opaque_function(FunctionId(index)));
        }
        match function.result() {
            declared if matches!(declared.item, ItemType::Atomic(_)) => PathSet::default(),
            declared if is_container(declared) => self.escape(&result, span),
            _ => result,
        }
    }

    /// Notes what a function reads of an argument, and gives what its result may hold of it.
    fn read(&mut self, value: PathSet, reads: Reads, span: Span) -> PathSet {
        let mut passed = PathSet::default();
        if reads.contains(Reads::ROOT) {
            let document = self.root(&value, span);
            passed = self.escape(&document, span);
        }
        if reads.contains(Reads::ESCAPES) {
            passed = self.escape(&value, span);
        }
        if reads.contains(Reads::SUBTREE) {
            self.require(&value, Need::Subtree, span);
        } else if reads.contains(Reads::VALUE) {
            self.require(&value, Need::Text, span);
        }
        if reads.contains(Reads::ANCESTORS) {
            self.read_ancestors(&value);
        }
        if reads.contains(Reads::IDENTITY) {
            self.order(&value);
        }
        if reads.contains(Reads::PASSES) { passed.or(value) } else { passed }
    }
}
