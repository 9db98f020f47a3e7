//! The state of evaluation on one thread.

use std::mem;

use xcleave_atomic::{Collation, Comparer, Moment, Timezone};
use xcleave_xml::{NodeKind, QName};

use super::node_loops::LoopRules;
use super::{Builtin, Cursor, Environment};
use crate::ir::{Expr, Slot};
use crate::output::{Method, Output, Parameters, serialize};
use crate::update::PendingUpdates;
use crate::value::Caller;
use crate::{Error, Focus, GrowthProbe, Item, Program, Resources, Result, Sequence};

static UNBOUND: Sequence = Sequence::empty();

/// Evaluates the [`Host`](crate::ir::ExprKind::Host) nodes that were put into a program.
pub trait Host {
    fn open<'a>(&'a self, id: usize, args: &'a [Expr], cx: &mut Context<'a>) -> Result<Cursor<'a>>;

    fn write<'a>(
        &'a self,
        id: usize,
        args: &'a [Expr],
        cx: &mut Context<'a>,
        output: &mut Output<'_>,
    ) -> Result<()> {
        self.open(id, args, cx)?.write(cx, output)
    }

    /// Whether an operator may be evaluated once more, to find the node that raised an error.
    fn is_repeatable(&self, _id: usize) -> bool {
        false
    }
}

/// The dynamic context of one thread. Making one allocates nothing.
///
/// It evaluates any expression that lives as long as the environment, against the present frame and focus.
pub struct Context<'a> {
    pub(super) environment: &'a Environment,
    pub(super) program: &'a Program,
    pub(super) library: &'static [Builtin],
    pub(super) host: Option<&'a dyn Host>,
    pub(super) frame: Vec<Sequence>,
    /// Empty frames, kept for their capacity.
    pub(super) spare_frames: Vec<Vec<Sequence>>,
    pub(super) focus: Focus,
    /// The number of function calls under way.
    pub(super) depth: usize,
    /// The indexes of the globals whose initializers are under way.
    pub(super) initializing: Vec<usize>,
    /// The last literal that was read as the name of a node of this kind, as a loop of renamings repeats it.
    pub(super) literal_name: Option<(&'a Expr, NodeKind, QName)>,
    pub(super) loop_rules: LoopRules<'a>,
    /// Whether to look for the node of no error: within `try`, and within such a search.
    pub(super) skips_node_search: bool,
    /// Where it shows what it builds. Absent too inside an expression that takes the blame for its operands.
    pub(super) probe: Option<&'a GrowthProbe>,
    timezone: Timezone,
    pub(crate) updates: PendingUpdates,
}

impl<'a> Context<'a> {
    /// A context with no focus and no local variables.
    pub fn new(environment: &'a Environment) -> Context<'a> {
        Context {
            environment,
            program: environment.program(),
            library: environment.library(),
            host: None,
            frame: Vec::new(),
            spare_frames: Vec::new(),
            focus: Focus::default(),
            depth: 0,
            initializing: Vec::new(),
            literal_name: None,
            loop_rules: LoopRules::default(),
            skips_node_search: false,
            probe: None,
            timezone: environment.now().timezone.unwrap_or(Timezone::UTC),
            updates: PendingUpdates::default(),
        }
    }

    pub fn with_host(self, host: &'a dyn Host) -> Context<'a> {
        Context { host: Some(host), ..self }
    }

    /// Evaluates the query body.
    pub fn run(&mut self) -> Result<Sequence> {
        let body = self.start()?;
        self.eval(body)
    }

    /// Writes the result of the query body.
    pub fn run_into(&mut self, output: &mut Output<'_>) -> Result<()> {
        let body = self.start()?;
        self.write(body, output)
    }

    /// Sets the focus to the initial context item, and returns the query body.
    pub fn start(&mut self) -> Result<&'a Expr> {
        self.focus = self.initial_focus()?;
        Ok(&self.program.body.expr)
    }

    /// What a call that leaves this program takes along.
    pub(crate) fn as_caller(&mut self) -> Caller<'_> {
        Caller { depth: self.depth, updates: &mut self.updates }
    }

    pub fn environment(&self) -> &'a Environment {
        self.environment
    }

    pub fn program(&self) -> &'a Program {
        self.program
    }

    pub(super) fn host(&self) -> Result<&'a dyn Host> {
        self.host.ok_or_else(|| Error::host("the plan has an operator that nothing evaluates here"))
    }

    /// The value of a local variable. One that was never set is empty.
    #[inline]
    pub fn slot(&self, slot: Slot) -> &Sequence {
        self.frame.get(slot.0).unwrap_or(&UNBOUND)
    }

    #[inline]
    pub fn set_slot(&mut self, slot: Slot, value: Sequence) {
        if slot.0 >= self.frame.len() {
            self.frame.resize(slot.0 + 1, Sequence::empty());
        }
        self.frame[slot.0] = value;
    }

    /// Replaces all local variables, and returns the old ones.
    pub fn replace_frame(&mut self, frame: Vec<Sequence>) -> Vec<Sequence> {
        mem::replace(&mut self.frame, frame)
    }

    /// The values of all local variables.
    pub fn frame(&self) -> &[Sequence] {
        &self.frame
    }

    /// Replaces the focus.
    #[inline]
    pub fn set_focus(&mut self, focus: Focus) {
        self.focus = focus;
    }

    /// Runs `body` with another focus.
    #[inline]
    pub fn with_focus<T>(&mut self, mut focus: Focus, body: impl FnOnce(&mut Self) -> T) -> T {
        self.borrowing_focus(&mut focus, body)
    }

    /// Runs `body` with a focus that the caller keeps.
    #[inline]
    pub(super) fn borrowing_focus<T>(
        &mut self,
        focus: &mut Focus,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        mem::swap(&mut self.focus, focus);
        let result = body(self);
        mem::swap(&mut self.focus, focus);
        result
    }

    #[inline]
    pub fn context_item(&self) -> Result<&Item> {
        self.focus.item.as_ref().ok_or_else(|| {
            let hint = if self.depth > 0 {
                "a function has none, so pass the node as an argument"
            } else {
                "give the query an input"
            };
            Error::new("XPDY0002", format!("there is no context item here; {hint}"))
        })
    }

    pub fn position(&self) -> Result<usize> {
        self.context_item().map(|_| self.focus.position)
    }

    pub fn size(&self) -> Result<usize> {
        self.context_item().map(|_| self.focus.size)
    }

    /// The current date and time, which is the same throughout a run.
    pub fn now(&self) -> &'a Moment {
        self.environment.now()
    }

    #[inline]
    pub fn implicit_timezone(&self) -> Timezone {
        self.timezone
    }

    /// Compares values under a collation and the implicit timezone.
    #[inline]
    pub fn comparer<'c>(&self, collation: &'c Collation) -> Comparer<'c> {
        Comparer { collation, timezone: self.timezone }
    }

    pub fn resources(&self) -> &'a dyn Resources {
        self.environment.resources()
    }

    /// Reports a value as `fn:trace` does: its first items, by the adaptive output method.
    pub fn trace(&self, label: &str, value: &Sequence) {
        const MOST_ITEMS: usize = 100;
        let parameters = Parameters {
            method: Some(Method::Adaptive),
            omit_xml_declaration: Some(true),
            ..Parameters::default()
        };
        let shown = |item: Item| {
            serialize(&item.clone().into(), &parameters).unwrap_or_else(|_| item.describe())
        };
        let mut items: Vec<_> = value.iter().take(MOST_ITEMS).map(shown).collect();
        if value.len() > MOST_ITEMS {
            items.push(format!("and {} more", value.len() - MOST_ITEMS));
        }
        let items = if items.is_empty() { "()".into() } else { items.join(", ") };
        self.resources().trace(format!("{label} {items}").trim_start());
    }

    /// The updates that have been asked for since the last call.
    pub fn take_updates(&mut self) -> PendingUpdates {
        mem::take(&mut self.updates)
    }

    /// The pending updates, to which a host adds those of its workers.
    pub fn updates_mut(&mut self) -> &mut PendingUpdates {
        &mut self.updates
    }
}
