//! Makes a join of a map that is built from the input and only looked into, so that it can spill.
//!
//! Each entry of `map:merge(//person ! map:entry(@id, name))` becomes a row `[key(@id), name]`, where `key` is
//! [`HostOp::MapKey`]. Then `$map($k)` becomes `find(key($k))?2`, with one function for all the look-ups:
//! `function($key) { head(for $row in ROWS where $row?1 = $key return $row) }`. That is a join, and gets an index.

use std::collections::BTreeMap;
use std::sync::Arc;

use xcleave_atomic::Collation;
use xcleave_xquery::ir::{
    Body, Clause, Direction, EmptyOrder, Expr, ExprKind, For, Frame, FunctionId, GlobalId,
    OrderKey, Slot, Span, UserFunction,
};
use xcleave_xquery::{AtomicType, BuiltinId, ItemType, Occurrence, SequenceType, Signature};

use super::loops::is_one_key;
use super::{Normalized, edit_all};
use crate::build::{self, as_call, has_try, is_local, rewrite};
use crate::facts;
use crate::plan::{HostOp, LogicalPlan};

/// The parameter of a function that finds rows.
const KEY: Slot = Slot(0);

/// Tells the uses of one map.
type IsMap<'a> = &'a dyn Fn(&Expr) -> bool;

pub(super) fn index_maps(query: &mut Normalized) {
    if !query.plan.compares_codepoints() {
        return;
    }
    // An error in a map is now raised where it is looked into, which must not be inside a `try`.
    if !query.plan.program.bodies().any(|body| has_try(&body.expr)) {
        (0..query.plan.program.globals.len()).for_each(|id| index_global(query, GlobalId(id)));
    }
    edit_all(query, Normalized::plan, |query, _, body| {
        rewrite(body, &mut |expr| {
            index_variables(query, expr);
            if let Some(lookup) = Lookup::of(expr)
                && let Some(mut map) = MergedMap::of(&query.plan, lookup.map, None)
            {
                *expr = map.look_up(query, &lookup);
            }
            false
        });
    });
}

fn index_global(query: &mut Normalized, id: GlobalId) {
    let (program, global) = (&query.plan.program, &query.plan.program[id]);
    let is_map = |expr: &Expr| matches!(expr.kind, ExprKind::Global(own) if own == id);
    if let Some(body) = &global.initializer
        && !global.external
        && !global.may_be_circular
        && let Some(mut map) = MergedMap::of(&query.plan, &body.expr, global.declared.as_ref())
        && program.bodies().all(|body| only_looks_up(&body.expr, &is_map))
    {
        edit_all(query, Normalized::plan, |query, _, body| map.replace(query, body, &is_map));
    }
}

/// Takes such maps out of the `let` clauses of a FLWOR.
fn index_variables(query: &mut Normalized, expr: &mut Expr) {
    let mut index = 0;
    while let ExprKind::Flwor(flwor) = &expr.kind
        && let Some(clause) = flwor.clauses.get(index)
    {
        index += 1;
        let Clause::Let(binding) = clause else { continue };
        let (slot, span) = (binding.slot, expr.span);
        let is_map = |expr: &Expr| is_local(expr, slot);
        if let Some(mut map) = MergedMap::of(&query.plan, &binding.value, binding.declared.as_ref())
            && !has_try(expr)
            && only_looks_up(expr, &is_map)
            && let ExprKind::Flwor(flwor) = &mut expr.kind
        {
            index -= 1;
            flwor.clauses.remove(index);
            *expr = build::flwor(std::mem::take(&mut flwor.clauses), flwor.result.take(), span);
            map.replace(query, expr, &is_map);
        }
    }
}

fn only_looks_up(scope: &Expr, is_map: IsMap<'_>) -> bool {
    let (mut uses, mut lookups) = (0, 0);
    scope.walk(&mut |expr| {
        uses += usize::from(is_map(expr));
        lookups += usize::from(Lookup::of(expr).is_some_and(|lookup| is_map(lookup.map)));
    });
    uses == lookups
}

/// An expression that asks a map about keys.
struct Lookup<'e> {
    whole: &'e Expr,
    map: &'e Expr,
    key: &'e Expr,
    wanted: Wanted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Value,
    /// The values of any number of keys.
    Values,
    Presence,
}

impl<'e> Lookup<'e> {
    fn of(whole: &'e Expr) -> Option<Self> {
        let (map, key, wanted) = match (&whole.kind, as_call(whole)) {
            (ExprKind::DynamicCall(map, args), _) if let [key] = args.as_slice() => {
                (&**map, key, Wanted::Value)
            }
            (ExprKind::Lookup(map, Some(keys)), _) => (&**map, &**keys, Wanted::Values),
            (_, Some((BuiltinId::MapGet, [map, key]))) => (map, key, Wanted::Value),
            (_, Some((BuiltinId::MapContains, [map, key]))) => (map, key, Wanted::Presence),
            _ => return None,
        };
        Some(Self { whole, map, key, wanted })
    }
}

/// Which of the entries with one key count.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Duplicates {
    First,
    Last,
    Combine,
}

impl Duplicates {
    fn of(options: &Expr) -> Option<Self> {
        let ExprKind::Map(options) = &options.kind else { return None };
        let [(name, value)] = options.as_slice() else { return None };
        match (name.as_constant()?.as_str()?, value.as_constant()?.as_str()?) {
            ("duplicates", "use-first" | "use-any") => Some(Self::First),
            ("duplicates", "use-last") => Some(Self::Last),
            ("duplicates", "combine") => Some(Self::Combine),
            _ => None,
        }
    }
}

/// What a function gives for a key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Finder {
    /// The first row, if there is any.
    Row,
    /// The values of all rows.
    Items,
    /// The number of those, which an index tells without reading them.
    ItemCount,
}

/// A call of `map:merge` that can be a join.
struct MergedMap {
    entries: Expr,
    duplicates: Duplicates,
    finders: BTreeMap<Finder, FunctionId>,
}

impl MergedMap {
    fn of(plan: &LogicalPlan, value: &Expr, declared: Option<&SequenceType>) -> Option<Self> {
        let (entries, duplicates) = match as_call(value)? {
            (BuiltinId::MapMerge, [entries]) => (entries, Duplicates::First),
            (BuiltinId::MapMerge, [entries, options]) => (entries, Duplicates::of(options)?),
            _ => return None,
        };
        let is_any_map = |declared: &SequenceType| {
            matches!(&declared.item, ItemType::Map(AtomicType::AnyAtomic, values) if values.is_any())
                && declared.occurrence != Occurrence::Zero
        };
        let facts = facts::of(plan, entries);
        let may_index = !(facts.constructs || facts.has_effects || facts.may_recurse)
            && facts::is_closed(entries)
            && declared.is_none_or(is_any_map)
            && are_small_entries(plan, entries, Loop::None);
        may_index.then(|| Self { entries: entries.clone(), duplicates, finders: BTreeMap::new() })
    }

    /// Replaces the look-ups in this map.
    fn replace(&mut self, query: &mut Normalized, scope: &mut Expr, is_map: IsMap<'_>) {
        rewrite(scope, &mut |expr| {
            let own = |expr| Lookup::of(expr).filter(|lookup| is_map(lookup.map));
            if let Some((BuiltinId::Count, [items])) = as_call(expr)
                && self.duplicates == Duplicates::Combine
                && let Some(lookup) = own(items).filter(|it| it.wanted == Wanted::Value)
            {
                *expr = self.find(query, Finder::ItemCount, lookup.key.clone());
            } else if let Some(lookup) = own(expr) {
                *expr = self.look_up(query, &lookup);
            }
            false
        });
    }

    fn look_up(&mut self, query: &mut Normalized, lookup: &Lookup<'_>) -> Expr {
        let (key, span) = (lookup.key.clone(), lookup.whole.span);
        let found = match lookup.wanted {
            Wanted::Value => self.value(query, key),
            Wanted::Values => {
                let (slot, keys) = (query.slots.fresh(), query.plan.call(BuiltinId::Data, key));
                let value = self.value(query, build::local(slot, keys.span));
                Expr::flwor(vec![build::for_clause(slot, keys)], value, span)
            }
            Wanted::Presence => {
                let row = self.find(query, Finder::Row, key);
                query.plan.call(BuiltinId::Exists, row)
            }
        };
        Expr { span, ..found }
    }

    fn value(&mut self, query: &mut Normalized, key: Expr) -> Expr {
        match self.duplicates {
            Duplicates::Combine => self.find(query, Finder::Items, key),
            Duplicates::First | Duplicates::Last => member(self.find(query, Finder::Row, key), 2),
        }
    }

    fn find(&mut self, query: &mut Normalized, finder: Finder, key: Expr) -> Expr {
        let function = self.finders.get(&finder).copied();
        let function = function.unwrap_or_else(|| self.add_finder(query, finder));
        self.finders.insert(finder, function);
        let span = key.span;
        Expr::new(ExprKind::Call(function, vec![map_key(query, key)]), span)
    }

    fn add_finder(&self, query: &mut Normalized, finder: Finder) -> FunctionId {
        let ((rows, key_span), slot) = (self.rows(query, finder), query.slots.fresh());
        let span = rows.span;
        let (plan, row) = (&query.plan, build::local(slot, span));
        let condition =
            plan.equals(member(build::local(slot, key_span), 1), build::local(KEY, span));
        let clauses = vec![build::for_clause(slot, rows), Clause::Where(condition)];
        let expr = match finder {
            Finder::Row => plan.call(BuiltinId::Head, Expr::flwor(clauses, row, span)),
            Finder::Items => Expr::flwor(clauses, member(row, 2), span),
            Finder::ItemCount => plan.call(BuiltinId::Count, Expr::flwor(clauses, row, span)),
        };
        let signature = Signature { params: vec![SequenceType::ANY], result: SequenceType::ANY };
        query.add_function(UserFunction {
            name: None,
            signature: Arc::new(signature),
            body: Body { expr, frame: Frame::default() },
            captures: Vec::new(),
            updating: false,
            private: true,
            recursive: false,
            streams: false,
            span,
        })
    }

    /// A row for each entry, or for each item of its value if those are to be counted. Also where the query has a key.
    fn rows(&self, query: &mut Normalized, finder: Finder) -> (Expr, Span) {
        let (mut rows, span) = (self.entries.clone(), self.entries.span);
        rows.rename_slot(KEY, query.slots.fresh());
        let mut key_span = span;
        replace_entries(&mut rows, &mut |key, value| {
            key_span = key.span;
            let (span, key) = (key.span.to(value.span), map_key(query, key));
            if finder != Finder::ItemCount {
                return Expr::new(ExprKind::SquareArray(vec![key, value]), span);
            }
            let (slot, item) = (query.slots.fresh(), query.slots.fresh());
            let clauses = vec![build::let_clause(slot, key), build::for_clause(item, value)];
            let row = ExprKind::SquareArray(vec![build::local(slot, span)]);
            Expr::flwor(clauses, Expr::new(row, span), span)
        });
        if self.duplicates != Duplicates::Last {
            return (rows, key_span);
        }
        let (row, position) = (query.slots.fresh(), query.slots.fresh());
        let last_first = OrderKey {
            value: build::local(position, span),
            direction: Direction::Descending,
            empty: EmptyOrder::Least,
            collation: Collation::CODEPOINT,
        };
        let each = Clause::For(For { position: Some(position), ..For::new(row, rows) });
        let clauses = vec![each, Clause::OrderBy(vec![last_first])];
        (Expr::flwor(clauses, build::local(row, span), span), key_span)
    }
}

/// `row?position`
fn member(row: Expr, position: i64) -> Expr {
    let span = row.span;
    Expr::new(ExprKind::Lookup(row.into(), Some(Expr::literal(position, span).into())), span)
}

/// The argument of an operator is not split into stages, so a variable holds the key.
fn map_key(query: &mut Normalized, key: Expr) -> Expr {
    let (slot, span) = (query.slots.fresh(), key.span);
    let binding = build::let_clause(slot, query.plan.call(BuiltinId::Data, key));
    let text = query.plan.host(HostOp::MapKey, vec![build::local(slot, span)], span);
    Expr::flwor(vec![binding], text, span)
}

/// The key and the value, if it makes a map of one entry.
fn as_entry(expr: &Expr) -> Option<(&Expr, &Expr)> {
    match (&expr.kind, as_call(expr)) {
        (ExprKind::Map(entries), _) if let [(key, value)] = entries.as_slice() => {
            Some((key, value))
        }
        (_, Some((BuiltinId::MapEntry, [key, value]))) => Some((key, value)),
        _ => None,
    }
}

/// What the loops around an entry go through.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Loop {
    /// Nothing from the input.
    None,
    Records,
    /// Tuples in which a variable may hold any number of records.
    Groups,
}

/// Whether all the items are single entries from a loop over the input. A look-up reads a whole value back, so
/// none may hold a great many records.
fn are_small_entries(plan: &LogicalPlan, expr: &Expr, around: Loop) -> bool {
    let reads_input = |expr: &Expr| facts::of(plan, expr).reads_input;
    let over = |source: &Expr| if reads_input(source) { Loop::Records } else { Loop::None };
    if let Some((_, value)) = as_entry(expr) {
        let may_be_long = around == Loop::Groups || reads_input(value);
        return around != Loop::None && (!may_be_long || is_one_key(value));
    }
    match &expr.kind {
        ExprKind::Path(left, right) | ExprKind::SimpleMap(left, right) => {
            are_small_entries(plan, right, around.max(over(left)))
        }
        ExprKind::Flwor(flwor) => {
            let loops = flwor.clauses.iter().map(|clause| match clause {
                Clause::For(binding) => over(&binding.source),
                Clause::Let(binding) if reads_input(&binding.value) => Loop::Groups,
                Clause::GroupBy(_) | Clause::Window(_) if reads_input(expr) => Loop::Groups,
                _ => Loop::None,
            });
            are_small_entries(plan, &flwor.result, loops.fold(around, Loop::max))
        }
        ExprKind::If(_, then, otherwise) => {
            are_small_entries(plan, then, around) && are_small_entries(plan, otherwise, around)
        }
        ExprKind::Sequence(all) => all.iter().all(|part| are_small_entries(plan, part, around)),
        _ => expr.is_empty_literal() && around != Loop::None,
    }
}

/// Puts what `row` makes of a key and a value in the place of each entry that [`are_small_entries`] has seen.
fn replace_entries(expr: &mut Expr, row: &mut dyn FnMut(Expr, Expr) -> Expr) {
    if let Some((key, value)) = as_entry(expr) {
        *expr = row(key.clone(), value.clone());
        return;
    }
    match &mut expr.kind {
        ExprKind::Path(_, last) | ExprKind::SimpleMap(_, last) => replace_entries(last, row),
        ExprKind::Flwor(flwor) => replace_entries(&mut flwor.result, row),
        ExprKind::If(_, then, otherwise) => {
            replace_entries(then, row);
            replace_entries(otherwise, row);
        }
        _ => expr.for_each_child_mut(&mut |part| replace_entries(part, row)),
    }
}
